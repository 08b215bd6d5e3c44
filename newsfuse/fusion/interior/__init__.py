"""The structured interior-point method: the default route, with its loops compiled."""
