"""How much each store should order, learned from the sales of the whole chain."""
