"""The procedures of the three southern bluefin tuna papers. Masses are tonnes.

A decision in the papers' year y sets the TAC of y + 1, which is `data.year`.
"""

from mselib.procedures.sbt_2003 import SmoothedMsy
from mselib.procedures.sbt_2004 import FoxWithAdjustment
from mselib.procedures.sbt_2005 import DampedTrend, FoxAndRecruits, SmoothedFox, TrendAndRecruits

__all__ = [
    "DampedTrend",
    "FoxAndRecruits",
    "FoxWithAdjustment",
    "SmoothedFox",
    "SmoothedMsy",
    "TrendAndRecruits",
]
