"""The structured interior-point method: the default route, with its loops compiled.

The first attempt departs from the textbook in two ways, and if it stalls a second runs without them:

- A step goes up to twice as far as the tightest row allows. Only rows that would cross a bound are held back.
- A slow task takes a shorter dual step of its own. Separate tasks go wholly at their own pace.
"""
