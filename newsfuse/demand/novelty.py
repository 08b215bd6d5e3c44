"""How little the chain knows of an occasion that it has not lived through, such as its first Christmas."""

import numpy as np

from newsfuse.demand.outlook import Outlook
from newsfuse.demand.window import Window
from newsfuse.history.running_sums import Floats
from newsfuse.learning.design import Step


def novelty(outlook: Outlook, step: Step) -> Floats:
    """For each origin, as a column: the deviation of the chain's mean log effect over the step's periods.

    The mean is taken before the variance, because errors in the effects of different days partly cancel.
    """
    cadence, variance = outlook.panel.cadence, np.zeros(len(outlook.panel))
    for effects in outlook.baseline.effects:
        window = Window(effects.origins, cadence.memory, step.aheads[-1])
        trading = np.sign(outlook.trading.trust[window.past.start : effects.origins.start + 1].max(axis=0))
        values = outlook.drivers.blended(window.whole, trading / max(trading.sum(), 1))
        kernel = window.kernel(cadence.usual)
        of_late = kernel @ values[: kernel.shape[1]] / kernel.sum(axis=1, keepdims=True)
        change = window.coming(values)[step.lead - 1 :].mean(axis=0) - of_late
        variance[window.origins] = np.vecdot(change @ effects.covariance, change)
    return np.sqrt(np.maximum(variance, 0))[:, None]
