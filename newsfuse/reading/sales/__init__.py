"""Records -> one row for each product, store and period."""
