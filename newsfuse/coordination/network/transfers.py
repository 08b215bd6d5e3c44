"""A warehouse may have terms of delivery too. They must still hold once its stock is shared out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from newsfuse.coordination.deliveries import Delivery, DeliveryKey
from newsfuse.coordination.network.allocation import SHORT
from newsfuse.domain.series import Series
from newsfuse.inventory.lines import Line

LineKey = tuple[Series, int]  # with the period of arrival


def key_of(line: Line) -> LineKey:
    return line.series, line.period


def is_joint_transfer(line: Line) -> bool:
    return bool(line.terms.supplied_by) and line.terms.delivery.is_joint


def recounted(
    deliveries: Mapping[DeliveryKey, Delivery], lines: Iterable[Line]
) -> dict[DeliveryKey, Delivery]:
    """Those transfers of which a short warehouse has cut a line, with what they now hold."""
    sums, cut = defaultdict[DeliveryKey, tuple[float, float, float]](lambda: (0.0, 0.0, 0.0)), {}
    for line in filter(is_joint_transfer, lines):
        units, value, load = sums[key := DeliveryKey.of(line)]
        sums[key] = (
            units + line.order,
            value + line.terms.value(line.order),
            load + line.terms.load(line.order),
        )
        if SHORT in line.adjustments:
            cut[key] = deliveries[key]
    return {
        key: replace(
            each, is_ordered=sums[key][0] > 0, value=round(sums[key][1], 9), load=round(sums[key][2], 9)
        )
        for key, each in cut.items()
    }


def limits_of(lines: list[Line], deliveries: set[DeliveryKey]) -> dict[LineKey, float]:
    """For the lines of those deliveries: what each has got, and a share of what its warehouse has left."""
    shipped, takers = defaultdict[Series, float](float), Counter[Series]()
    transfers = [
        (line, Series(line.supplier, line.series.product)) for line in lines if line.terms.supplied_by
    ]
    for line, warehouse in transfers:
        shipped[warehouse] += line.order
        takers[warehouse] += DeliveryKey.of(line) in deliveries
    return {
        key_of(line): line.order
        + max((line.warehouse_stock or 0.0) - shipped[warehouse], 0.0) // takers[warehouse]
        for line, warehouse in transfers
        if DeliveryKey.of(line) in deliveries
    }
