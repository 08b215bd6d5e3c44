"""Which products belong together: by the attribute that best predicts their behaviour, or by that itself."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from newsfuse.domain.arrays import Floats, Integers

MOST_GROUPS = 32
_FEWEST_TO_CLUSTER = 12
_PULL = 1.0  # a group's mean counts as if it had one more member, at the range's


@dataclass(frozen=True)
class Groups:
    """Group 0 holds every product that is in no other."""

    attribute: str = ""  # none where the sales made the groups
    names: tuple[str, ...] = ("",)
    members: dict[str, int] = field(default_factory=dict)

    def of(self, products: Sequence[str], attributes: pd.DataFrame | None = None) -> Integers:
        """`attributes`, indexed by product, place those that have come since."""
        labels = attributes[self.attribute] if attributes is not None and self.attribute in attributes else {}
        position = {name: code for code, name in enumerate(self.names)}
        codes = [self.members.get(each, position.get(labels.get(each, ""), 0)) for each in products]
        return np.array(codes, dtype=np.int64)


def product_attributes(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Indexed by product, with the columns that never differ within one. The first table wins."""
    found: dict[str, pd.Series] = {}
    for table in filter(len, tables):
        for name in table.columns.drop(["store", "product"]):
            given = table.loc[
                (table[name] != "") & (table["product"] != ""), ["product", name]
            ].drop_duplicates()
            if given["product"].is_unique:
                labels = given.set_index("product")[name].astype(object)
                found[name] = found[name].combine_first(labels) if name in found else labels
    return pd.DataFrame(found).fillna("")


def find_groups(products: Sequence[str], attributes: pd.DataFrame, sketches: Floats) -> Groups:
    """`sketches` say how each product differs from the range, with 0 where that is unknown."""
    candidates = [
        _by_labels(name, products, attributes[name].reindex(products, fill_value="").tolist())
        for name in attributes
    ]
    candidates = [each for each in candidates if len(set(each.members.values())) > 1]
    if candidates:
        return max(candidates, key=lambda each: _explained(sketches, each.of(products)))
    if len(products) < _FEWEST_TO_CLUSTER:
        return Groups()
    codes = _clusters(sketches, min(round(np.sqrt(len(products)) / 2), MOST_GROUPS // 4))
    return _by_labels("", products, [f"like {products[int(np.argmax(codes == code))]}" for code in codes])


def _by_labels(attribute: str, products: Sequence[str], labels: list[str]) -> Groups:
    sizes = Counter(filter(None, labels))
    names = ("", *sorted(name for name, size in sizes.most_common(MOST_GROUPS - 1) if size > 1))
    position = {name: code for code, name in enumerate(names)}
    return Groups(
        attribute, names, {p: position.get(label, 0) for p, label in zip(products, labels, strict=True)}
    )


def _explained(sketches: Floats, codes: Integers) -> float:
    """How much of each sketch the others of its group predict."""
    members = np.eye(codes.max() + 1)[codes]
    others = ((members.T @ sketches)[codes] - sketches) / (members.sum(axis=0)[codes, None] - 1 + _PULL)
    return float((others * (2 * sketches - others)).sum())


def _clusters(sketches: Floats, count: int) -> Integers:
    """k-means on the sketches' directions, from equal slices along their main axis."""
    points = sketches / (np.linalg.norm(sketches, axis=1, keepdims=True) + 1e-9)
    points -= points.mean(axis=0)
    axis = np.linalg.eigh(points.T @ points)[1][:, -1]
    codes = (
        np.argsort(np.argsort(points @ axis * np.sign(axis.sum() or 1), kind="stable")) * count // len(points)
    )
    for _ in range(15):
        members = np.eye(count)[codes]
        centres = members.T @ points / np.maximum(members.sum(axis=0), 1)[:, None]
        codes = np.argmin((centres**2).sum(axis=1) - 2 * points @ centres.T, axis=1)
    return codes
