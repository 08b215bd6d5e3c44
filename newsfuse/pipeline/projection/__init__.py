"""The coming weeks, through the code of `predict`: the mean of futures in which each night's orders react."""
