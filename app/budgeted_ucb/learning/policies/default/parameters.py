"""Every tuned number of the default policy. None depends on the user's units.

A reward is measured in *spans*: the distance from a lost packet's reward to a delivered one's.
"""

# ---- Shared by the models

CONFIDENCE = 1.55  # Standard errors of optimism. The textbook √(2 ln t), near 4, explores too much.
LONG_MEMORY = 200  # Readings in a long-run average.
SHORT_MEMORY = 16  # Readings in a recent average.
SHORTFALL_POWER = 3  # A shortfall is cubed, so that a lossy link's ups and downs count for little.
FORGETTING_IN_DECLINE = 0.04  # The share of evidence dropped by a report that earns nothing.

# ---- Selection

VIOLATION_PRICE = 0.06  # In spans, for a decision that takes the full `risk`.
PRICE_DOUBLES_AT = 0.4  # The recent violation rate, as a share of `risk`, that doubles that price.
MOST_RATE_RATIO = 2.0  # The price stops growing at this many times that rate.
MOST_EXPLORED_RISK = 0.3  # The budget buys no try that is likelier than this to violate.
OPENED_PER_REPORT = 0.03  # While no cost is known, the share of levels that each report opens.
CHANGE_PRICE = 0.004  # In spans, for a change of level while `rounds_per_change` allows three.
LEAST_RATIONED_DELIVERY = 0.6  # A short battery rewards no level that delivers less than this.

# ---- The target

TARGET_MEMORY = 100  # Packets over which a shortfall against the target is made up.
AIM_RANGE = (-0.02, 0.2)  # In spans: how far the aim may move from the target.
TARGET_DOUBLING_PRICE = 0.011  # In spans: what doubling the cost must buy, short of the aim.
TARGET_CHANGE_DISCOUNT = 0.75  # Of CHANGE_PRICE, since a step's saving is priced low here.

# ---- The guard

ALLOWED_LOSS = 4.0  # Packets that a level may fall behind its reference.
TOLERANCE = 0.01  # It may also fall behind by this share of its packets.
DEFICIT_FADING = 0.02  # At most this many packets of all the deficits fade in a round.
GUARD_MEMORY = 300  # Rounds over which the counts fade.
PRIOR_PACKETS = 2.0  # A reference is credited with this many deliveries before any is counted.
LONGEST_GAP = 64  # A device returns to full power after this many losses, so no more are counted.
SHORT_RUN = 12  # A longer run of losses may be an outage, so it lowers no reference.
MOST_STEPS_DOWN = 32  # On a finer ladder, a step takes several levels.
FEWEST_PACKETS = 0.01  # A count that has faded below this is dropped.
PACKETS_TO_PROVE = 6  # Must have arrived at a level or below it, before lower ones open.
STEP_DOWN_DB = 6.0  # How far they then open, with margins. At least one level opens.

# ---- The reward model

GUARDED_OPTIMISM = 0.5  # The share of CONFIDENCE for a device that reports losses but no margins.
PRIOR_RISE = 0.55  # In spans, from the lowest level to the highest.
SHIFT_VARIANCE = 0.17  # In spans², of the curve as a whole.
BEND_VARIANCE = 0.065  # In spans², of its bends.
BEND_WIDTH = 0.26  # As a share of the range of levels.
LEVEL_VARIANCE = 0.002  # In spans², of each level alone.
PRIOR_REWARD_VARIANCE = 0.23  # In spans², of one reward. It has the weight of one reading.
FORGETTING = 6e-5  # The share of the way back to the prior, with each report.
FORGETTING_PER_PRICE = 0.003  # Times the spans that the cheapest level would save. Without margins.
FORGETTING_AT_A_CHANGE = 0.67
CHANGE_THRESHOLD = 10.5  # Of the CUSUM test for a change, in standard deviations.
CHANGE_SLACK = 0.37
OUTLIER_FACTOR = 10  # A reward this many times too large, or its square too small, is an outlier.
OUTLIERS_TO_RESCALE = 3  # After this many in a row, it was the scale that was wrong.

# ---- The link model

LINK_MEMORY = 150  # Packets over which its counts fade. A level's own last twice as long.
MARGIN_BLUR_DB = 3.0  # A packet's need is spread evenly over this width.
HAZARD_PER_DB = 0.005  # Before any packet, each dB is taken to cure this share of the losses.
MARGINS_WORTH = 50  # The margins weigh as much as this many of a level's own packets.
LOWEST_MARGIN_DB = -21.0  # No packet is heard this far under a floor, so this is an error code.
ALLOWANCE_DB = 3.25  # Margins are taken to read this much too high...
NEAR_FLOOR_DB = 2.0  # ...until one as low as this is heard.
LEAST_CHANCE = 0.001  # No outcome is taken as less likely, so that one cannot refute a ρ.
MOST_LOG_ODDS = 6.0  # Of one ρ against another, so that the link may change.

# ---- The cost model

PRIOR_COST_NOISE = 0.02  # Relative error of a reading or a datasheet, until readings show theirs.
OUTLIER_DEVIATIONS = 4.7  # A cost this far from its prediction is an outlier...
LEAST_OUTLIER = 0.01  # ...unless it is within this share of the cost.
CONFIRMATIONS = 2  # Outliers in a row that are believed, and one more for each factor of e...
LARGEST_FACTOR = 1000  # ...that they are out by, up to this factor.
FEW_READINGS = 2  # A level with more is taken as measured.
TOP_OVER_BOTTOM = 3.6  # With one cost and no datasheet: the highest level's over the lowest's.
STEP_ERROR = 0.3  # A prediction's error, as a share of its step from the nearest reading.
EXTRAPOLATION = 2.0  # Multiplies that beyond the readings, unless a datasheet gives the shape.
RELATIVE_ERROR_BELOW = 0.3  # Under this share of a reading, a datasheet errs in proportion.
FLAT_ERROR = 0.08  # Even a flat prediction may be out by this share of the cost, end to end.
LEAST_REACH = 0.1  # With no datasheet, a step up may double the range tried, or be this share.
UNKNOWN_COST_ERROR = 100  # Beyond that, a cost may be out by this many times its size.

# ---- Retests of levels that are believed not to fit

RETEST_PRICE = 5.0  # In spans forgone, for a first retest.
RETEST_PRICE_GROWTH = 20.0  # With each failure, for a device that lacks nothing.
RETEST_GAPS = 2  # One that brings no cost is repeated for this many usual gaps between costs.
KEPT_AFTER_RETEST = 0.5  # The share of a level's counts of overshoots, after one that fits.
FAILURE_PENALTY = 0.5  # In the queue for a retest, a failure adds this share of the cap to a cost.

# ---- Unanswered decisions

UNANSWERED_PRICE = 2.2  # In spans, for a level that is never answered.
MOST_UNANSWERED = 0.25  # A fallback skips levels that go unanswered this much more than the best.
UNANSWERED_FADING = 0.001  # The share of the counts that each report removes.
LAG_MEMORY = 32  # Reports over which the longest delay of feedback fades.
