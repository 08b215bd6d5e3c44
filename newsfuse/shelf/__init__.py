"""From a target to an order: each item's terms, its stock by age, and the choice against paths of demand."""
