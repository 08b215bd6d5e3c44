"""The arithmetic of an order: amounts and paths of demand in, amounts out."""
