"""History and covariates -> the terms of a rule.

Every array here has time on its first axis and series (a store's sales of one product) on its second.
Row `o` of a result uses the demand of rows up to `o` and nothing later. So the rows that a rule is
trained on, backtested on and asked about all come from one pass, and none of them has seen its answer.
"""
