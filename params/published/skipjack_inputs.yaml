# The figures that the skipjack model needs and that may be shipped. They are not under this project's licence.
format: 1
credit: >-
  Bentley and Adam (2015), IOTC-2015-WPM06-09, and their program (github.com/iotcwpm/SKJ, commits 72aae91
  and 13c47b5). Catches are their totals of IOTC Secretariat data. The Maldives index is from Sharma, Geehan
  and Adam (2014), and the purse seine index from Soto (2014).

# `program` has every parameter but the selectivity knots and deviations below. `paper` replaces some of them
# by Table 2. Its normals are cut to the table's sensitivity range, given as `within`. Table 2's growth
# variability, 78.8, cannot be a CV, so the program's 0.2 stands.
priors:
  program:
    b0_t: {uniform: [1000000, 5000000]}
    steepness: {uniform: [0.7, 1]}
    recruit_sd: {uniform: [0.4, 0.8]}
    spawning_q1: {uniform: [0.7, 1]}
    spawning_q2: {uniform: [0.3, 0.7]}
    spawning_q3: {uniform: [0.7, 1]}
    spawning_q4: {uniform: [0.3, 0.7]}
    recruit_weight_sw: {uniform: [0.1, 0.9]}
    recruit_weight_nw: {uniform: [0.1, 0.9]}
    recruit_weight_ma: {uniform: [0.1, 0.9]}
    recruit_weight_ea: {uniform: [0.1, 0.9]}
    recruit_length_mean_cm: {uniform: [1, 10]}
    recruit_length_cv: {uniform: [0.1, 0.2]}
    weight_a: {fixed: 5.32e-06}
    weight_b: {fixed: 3.35}
    maturity_l50_cm: {uniform: [40, 45]}
    maturity_width_cm: {uniform: [4, 6]}
    m_1kg_per_yr: {uniform: [0.5, 0.9]}
    m_exponent: {fixed: -0.29}
    growth_k_per_yr: {fixed: 0.3}
    growth_linf_cm: {fixed: 75}
    growth_sd_cm: {fixed: 1}
    growth_cv: {fixed: 0.2}
    move_sw_nw: {uniform: [0, 0.4]}
    move_nw_ma: {uniform: [0, 0.4]}
    move_nw_ea: {uniform: [0, 0.4]}
    move_ma_ea: {uniform: [0, 0.4]}
  paper:
    steepness: {beta_steepness: [10, 2]}
    recruit_sd: {lognormal: [0.6, 0.5]}
    spawning_q1: {uniform: [0.8, 0.9]}
    spawning_q2: {uniform: [0.4, 0.6]}
    spawning_q3: {uniform: [0.8, 0.9]}
    spawning_q4: {uniform: [0.4, 0.6]}
    recruit_length_mean_cm: {fixed: 20}
    recruit_length_cv: {fixed: 0.25}
    weight_a: {normal: [5.32e-06, 2.66e-07], within: [4.0e-06, 6.0e-06]}
    weight_b: {normal: [3.35, 0.1675], within: [3, 3.6]}
    maturity_l50_cm: {normal: [40, 2], within: [35, 55]}
    maturity_width_cm: {normal: [5, 0.5], within: [2, 10]}
    m_1kg_per_yr: {normal: [0.8, 1], within: [0.4, 1]}
    m_exponent: {normal: [-0.29, 0.07], within: [-0.4, -0.2]}
    growth_k_per_yr: {normal: [0.28, 0.012], within: [0.2, 0.4]}
    growth_linf_cm: {normal: [73.7, 1.09], within: [70, 80]}
    move_sw_nw: {uniform: [0.2, 0.8]}
    move_nw_ma: {uniform: [0.2, 0.8]}
    move_nw_ea: {uniform: [0.2, 0.8]}
    move_ma_ea: {uniform: [0.2, 0.8]}
selectivity_prior_upper: [0.01, 0.05, 0.2, 1, 1, 1, 1]  # uniform from 0, at 20, 30, ..., 80 cm
recdev_prior_sd: 0.6

# The program's own point values, for the parameters that its priors do not fix.
reference:
  parameters:
    b0_t: 1800000
    steepness: 0.8
    recruit_sd: 0.6
    spawning_q1: 0.8
    spawning_q2: 0.5
    spawning_q3: 0.8
    spawning_q4: 0.5
    recruit_weight_sw: 0.1
    recruit_weight_nw: 0.5
    recruit_weight_ma: 0.2
    recruit_weight_ea: 0.2
    recruit_length_mean_cm: 5
    recruit_length_cv: 0.15
    maturity_l50_cm: 42
    maturity_width_cm: 5
    m_1kg_per_yr: 0.8
    move_sw_nw: 0.05
    move_nw_ma: 0
    move_nw_ea: 0
    move_ma_ea: 0
  selectivity:
    ps: [0, 0, 0.1, 1, 0.5, 0.05, 0]
    pl: [0, 0, 0.1, 0.3, 0.4, 1, 0.2]
    gn: [0, 0, 0.05, 0.2, 0.6, 1, 0.4]
    ot: [0, 0, 0.08, 0.2, 0.6, 1, 0.4]
  recdevs:  # 1985-2012
    [-0.5021785, 0.358623, -0.06064945, -0.5419905, -0.3041095, 0.1254815, -0.593382, -0.081761, 0.13798,
     -0.0717031, 0.5338705, 0.4269935, 0.2133405, 0.490589, 0.0418474, 0.2980545, 0.3821805, -0.0309922,
     0.7604215, 0.9600815, -1.053025, -0.647239, 0.548911, 0.4419105, 0.0955421, -0.5336245, -0.5021785,
     0.358623]

# Shares of a TAC, for ps, pl, gn and ot. They sum to 0.999.
allocation:
  sw: [0.038, 0, 0, 0]
  nw: [0.316, 0.018, 0.117, 0.024]
  ma: [0, 0.198, 0, 0.005]
  ea: [0.058, 0.006, 0.141, 0.078]

# Degrees east and north.
region_corners:
  nw: [[30, -10], [30, 0], [60, 30], [75, 30], [75, 7], [71, 7], [71, -1], [75, -1], [75, -10]]
  sw: [[75, -10], [75, -30], [30, -30], [30, -10]]
  ea: [[75, 30], [99, 30], [99, 1], [105, -6.5], [120, -9], [120, -30], [75, -30]]
  ma: [[71, 7], [75, 7], [75, -1], [71, -1]]

annual_catch_t:
  first_year: 1950
  values:
    [10832, 13684, 13467, 14319, 15078, 15344, 15996, 17654, 16791, 16910, 16700, 16574, 18914, 21281,
     22093, 28445, 33689, 36176, 35936, 38478, 44324, 42562, 36451, 46546, 56770, 44572, 52306, 49689,
     45315, 49434, 54541, 58396, 62358, 69945, 112102, 143643, 157959, 176466, 208804, 251478, 228560,
     248617, 286736, 314529, 351253, 345477, 321589, 332558, 340601, 424467, 418979, 409565, 482104, 480914,
     455473, 535812, 611132, 455165, 446640, 435167, 423990, 384534, 314545]
purse_seine_cpue:
  first_year: 1984
  values:
    [0.8889487324, 0.90572135, 1.241173702, 1.039902291, 1.526308201, 0.9728118204, 1.056674908,
     1.073447526, 1.090220144, 1.090220144, 1.174083231, 0.90572135, 0.8889487324, 0.7044499389,
     0.821858262, 0.9895844379, 1.375354643, 1.140537996, 1.677261759, 1.190855849, 1.140537996,
     1.106992761, 1.073447526, 0.6876773213, 0.7883130268, 1.090220144, 1.006357056, 0.821858262,
     0.6373594685, 0.6709047037]
maldives_cpue:  # by quarter
  first_year: 2004
  values:
    [1.18, 1.05, 1.17, 1.44, 1.33, 1.19, 1.31, 1.63, 1.4, 1.27, 1.4, 1.73, 0.99, 0.89, 0.99, 1.22, 0.98,
     0.88, 0.98, 1.23, 0.92, 0.83, 0.92, 1.12, 0.74, 0.66, 0.73, 0.91, 0.57, 0.52, 0.57, 0.7, 0.62, 0.57,
     0.62, 0.77]
