"""From a sheet as it was laid out to a long one whose columns have roles."""

from newsfuse.reading.columns import demand, keys, layout, outline, unnamed
from newsfuse.reading.columns.computed import add_formulas
from newsfuse.reading.columns.content import STATES
from newsfuse.reading.columns.roles import Roles
from newsfuse.reading.lines.filters import apply_rules
from newsfuse.reading.lines.movements import drop_other_movements
from newsfuse.reading.lines.statuses import drop_void_lines
from newsfuse.reading.options import FLAGGED_ROLES

_ALL_ROLES = {*FLAGGED_ROLES, *STATES}


def arrange_keys(roles: Roles, required: bool) -> None:
    """Finds date, store and product. `required`: a column that a flag names must be there."""
    if (roles.options.demand_col or roles.habits.roles.get("demand")) == demand.LINES:
        demand.count_lines(roles, unless_counted=not roles.options.demand_col)
    if required:
        add_formulas(roles)
    roles.take_given(_ALL_ROLES - {"date"}, required)
    roles.take_exported()
    layout.locate_date(roles, required)
    roles.find_keys()
    outline.drop_total_rows(roles)
    outline.fill_order_lines(roles)
    outline.fill_merged_cells(roles)
    keys.check_ids(roles)


def arrange_sales(roles: Roles, by_content: bool) -> Roles | None:
    """`by_content`: the demand may be a column without a usual name. None if no row counts."""
    arrange_keys(roles, required=True)
    if not apply_rules(roles):
        return None
    if "date" not in roles and "demand" not in roles:
        outline.split_nested_labels(roles)
        layout.label_rows(roles)
        layout.unfold_dates(roles)
    roles.require("date")
    if not roles.habits.remembered:
        unnamed.find_product_by_content(roles)
        unnamed.find_code_by_content(roles)
    if not roles.options.store_columns:
        demand.find_named_demand(roles)
    if stores := layout.stores_across(roles):
        layout.unfold_stores(roles, stores)
    roles.find_states()
    demand.guess_demand(roles, by_content)
    roles.require("demand", ", or with --store-columns if each store has its own")
    roles.find_orders()
    if not drop_other_movements(roles) or not drop_void_lines(roles):
        return None
    if not roles.habits.remembered:
        unnamed.find_store_by_content(roles)
    for role in STATES:
        if role in roles.habits.roles and roles.is_vacant(role):
            roles.trace.warn(
                "absent-column",
                f"{roles.sheet.name} lacks '{roles.habits.roles[role]}', which the model uses.",
            )
    return roles
