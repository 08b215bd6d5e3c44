"""Targets -> the orders that are really placed: stock on hand, packs and limited supply."""
