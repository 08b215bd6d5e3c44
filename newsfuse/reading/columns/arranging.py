"""From a sheet as it was laid out to a long one whose columns have roles."""

from newsfuse.reading.columns import layout
from newsfuse.reading.columns.content import STATES
from newsfuse.reading.columns.roles import FLAGGED_ROLES, Roles

_ALL_ROLES = {*FLAGGED_ROLES, *STATES}


def arrange_keys(roles: Roles, required: bool) -> None:
    """Finds date, store and product. `required`: a column that a flag names must be there."""
    roles.take_given(_ALL_ROLES - {"date"}, required)
    layout.locate_date(roles, required)
    roles.find_keys()
    if "date" in roles:
        layout.drop_total_rows(roles)
    layout.fill_merged_cells(roles)


def arrange_sales(roles: Roles, by_content: bool) -> Roles:
    """`by_content`: the demand may be a column without a usual name."""
    arrange_keys(roles, required=True)
    if "date" not in roles and "demand" not in roles:
        layout.label_rows(roles)
        layout.unfold_dates(roles)
    roles.require("date")
    if not roles.options.store_columns:
        roles.find_demand(by_content=False)
    if stores := layout.stores_across(roles):
        layout.unfold_stores(roles, stores)
    roles.find_states()
    roles.find_demand(by_content)
    roles.require("demand", ", or with --store-columns if each store has its own")
    roles.find_orders()
    if not roles.habits.remembered:
        roles.find_store_by_content()
    for role in STATES:
        if role in roles.habits.roles and roles.is_vacant(role):
            roles.trace.warn(
                "absent-column",
                f"{roles.sheet.name} lacks '{roles.habits.roles[role]}', which the model uses.",
            )
    return roles
