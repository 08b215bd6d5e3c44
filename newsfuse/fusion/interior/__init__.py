"""The structured interior-point method: the default route, in numpy alone."""
