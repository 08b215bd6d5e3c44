"""Warehouses: what their stores will ask, what they buy for that, and who gets their stock."""
