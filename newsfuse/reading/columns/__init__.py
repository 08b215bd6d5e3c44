"""Which column is what: the roles, and the covariates that may be used."""
