# Fischer, De Oliveira, Mumford and Kell (2021), ICES Journal of Marine Science 78: 1311 and 2931.
# The life histories are theirs, from github.com/shfischer/GA_MSE_PA. These are 19 of their 29 stocks.
format: 1
title: ICES's rfb rule on stocks built from life histories (Fischer and others 2021)
report: ices-rfb
seed: 1
replicates: 1000  # twice theirs, so that less of each difference is our own chance

model:
  stock: generic
  dynamics: age_structured
  years: 50
  catch_unit: t
  unfished_spawning_biomass: 1000
  past_fishing: {1: 0, 2: 0.5, 75: 0.5, 100: {f_crash: 0.8}}  # the one-way history
  past_fishing_path: geometric
  steepness: 0.75
  recruitment_sd: 0.6
  recruitment_correlation: 0
  recruitment_bias_correction: false
  max_f: 5
  length_cv: 0  # one length for each age
  length_class_width: 0.1
  first_capture_years: 26
  index_sd: 0.2
  mean_length_sd: 0.2
  index_lag: 1  # the trigger counts the year of the decision, which r and b then skip
  catch_lag: 2
  sample_lag: 2

procedures:
  with clause:
    rule: ices.Rfb
    settings: &rfb {multiplier: 1, starts_from: catch, catch_years: 1, trigger_years: [50, 100], skip_years: 1}
  without clause:
    rule: ices.Rfb
    settings: {<<: *rfb, stability_clause: false}

statistics:
  Risk: {share: biomass, over: b_limit, below: 1, description: Share of years with spawners below B_lim.}
  B/BMSY: {mean: b_over_bmsy, description: Mean spawning biomass over B_MSY.}
  Catch/MSY: {mean: catch, over: msy, description: Mean yearly catch over MSY.}

# From the slowest growing to the fastest. `limit` puts B_lim where recruitment is 70% of unfished.
scenarios:
  black anglerfish, one-way: &ang3  # Lophius budegassa, Celtic Seas
    {asymptotic_length: 110.1, growth_rate: 0.08, age_at_zero_length: 0.39, weight_power: 2.858, max_age: 38,
     natural_mortality_at_age: gislason, maturity_age: 9, spawning_time: 0, limit: 0.5914,
     index_selectivity: [3.8, 2.944], selectivity_at_age: [0, 0.000796, 0.006368, 0.03602, 0.1441, 0.4075, 0.8151, 1.153, 1.204]}
  black anglerfish, random:
    <<: *ang3
    past_fishing: &random {1: 0, 50: {f_crash: {between: [0, 1]}}, 100: {f_crash: {between: [0, 1]}}}
    past_fishing_path: straight
  golden redfish, one-way: &smn  # Sebastes norvegicus, northern waters
    {asymptotic_length: 50.2, growth_rate: 0.11, age_at_zero_length: 0.08, weight_power: 2.972, max_age: 28,
     natural_mortality_at_age: gislason, maturity_age: 14, spawning_time: 0.8389, limit: 0.7145,
     index_selectivity: [2.8, 2.944], selectivity_at_age: [0, 0, 0, 0, 0, 0, 0.0001175, 0.001257, 0.009511, 0.05088, 0.1925, 0.5148, 0.9737, 1.302, 1.328]}
  golden redfish, random: {<<: *smn, past_fishing: *random, past_fishing_path: straight}
  wolffish, one-way: &wlf  # Anarhichas lupus, North Sea
    {asymptotic_length: 115.1, growth_rate: 0.11, age_at_zero_length: -0.39, weight_power: 3.185, max_age: 27,
     natural_mortality_at_age: gislason, maturity_age: 3, spawning_time: 0.8, limit: 0.576,
     index_selectivity: [2.7, 2.944], selectivity_at_age: [0.4379, 0.8172, 1.078, 1.095]}
  wolffish, random: {<<: *wlf, past_fishing: *random, past_fishing_path: straight}
  ling, one-way: &lin  # Molva molva, widely distributed
    {asymptotic_length: 119, growth_rate: 0.14, age_at_zero_length: -0.1, weight_power: 3.108, max_age: 22,
     natural_mortality_at_age: gislason, maturity_age: 7, spawning_time: 0.2, limit: 0.6186,
     index_selectivity: [2.2, 2.944], selectivity_at_age: [0.004599, 0.02789, 0.1195, 0.3624, 0.7768, 1.177, 1.282]}
  ling, random: {<<: *lin, past_fishing: *random, past_fishing_path: straight}
  thornback ray, one-way: &rjc  # Raja clavata, North Sea
    {asymptotic_length: 118, growth_rate: 0.14, age_at_zero_length: -0.88, weight_power: 3.0686, max_age: 21,
     natural_mortality_at_age: gislason, maturity_age: 6, spawning_time: 0.6882, limit: 0.6512,
     index_selectivity: [2.1, 2.944], selectivity_at_age: [0.01199, 0.06087, 0.2186, 0.5549, 0.9961, 1.264, 1.272]}
  thornback ray, random: {<<: *rjc, past_fishing: *random, past_fishing_path: straight}
  smooth-hound, one-way: &sdv  # Mustelus asterias, widely distributed
    {asymptotic_length: 123.5, growth_rate: 0.15, age_at_zero_length: -0.1, weight_power: 3.27, max_age: 20,
     natural_mortality_at_age: gislason, maturity_age: 7, spawning_time: 0.1543, limit: 0.6127,
     index_selectivity: [2, 2.944], selectivity_at_age: [0.005634, 0.03362, 0.1419, 0.4233, 0.8932, 1.333, 1.435]}
  smooth-hound, random: {<<: *sdv, past_fishing: *random, past_fishing_path: straight}
  white anglerfish, one-way: &ang  # Lophius piscatorius, Celtic Seas
    {asymptotic_length: 105.555, growth_rate: 0.18, age_at_zero_length: -0.38, weight_power: 2.895, max_age: 17,
     natural_mortality_at_age: gislason, maturity_age: 6, spawning_time: 0.155, limit: 0.6481,
     index_selectivity: [1.7, 2.944], selectivity_at_age: [0.03529, 0.149, 0.4446, 0.9383, 1.4, 1.508]}
  white anglerfish, random: {<<: *ang, past_fishing: *random, past_fishing_path: straight}
  pollack, one-way: &pol  # Pollachius pollachius, North Sea
    {asymptotic_length: 85.6, growth_rate: 0.19, age_at_zero_length: -0.1, weight_power: 3.069, max_age: 16,
     natural_mortality_at_age: gislason, maturity_age: 4, spawning_time: 0.1054, limit: 0.5729,
     index_selectivity: [1.6, 2.944], selectivity_at_age: [0.3787, 0.7856, 1.152, 1.228]}
  pollack, random: {<<: *pol, past_fishing: *random, past_fishing_path: straight}
  haddock, one-way: &had  # Melanogrammus aeglefinus, Celtic Seas
    {asymptotic_length: 79.9, growth_rate: 0.2, age_at_zero_length: -0.36, weight_power: 2.96, max_age: 15,
     natural_mortality_at_age: gislason, maturity_age: 2, spawning_time: 0, limit: 0.5244,
     index_selectivity: [1.5, 2.944], selectivity_at_age: [0.9658, 1.009]}
  haddock, random: {<<: *had, past_fishing: *random, past_fishing_path: straight}
  red mullet, one-way: &mut  # Mullus surmuletus, Celtic Seas
    {asymptotic_length: 47.5, growth_rate: 0.21, age_at_zero_length: -0.1, weight_power: 3.243, max_age: 15,
     natural_mortality_at_age: gislason, maturity_age: 1, spawning_time: 0.994, limit: 0.7034,
     index_selectivity: [1.5, 2.944], selectivity_at_age: [0.9666, 1.008]}
  red mullet, random: {<<: *mut, past_fishing: *random, past_fishing_path: straight}
  black seabream, one-way: &sbb  # Spondyliosoma cantharus, Celtic Seas
    {asymptotic_length: 41.25, growth_rate: 0.22, age_at_zero_length: -1.16, weight_power: 3.004, max_age: 13,
     natural_mortality_at_age: gislason, maturity_age: 2, spawning_time: 0.3043, limit: 0.6351,
     index_selectivity: [1.3, 2.944], selectivity_at_age: [0.9133, 1.022]}
  black seabream, random: {<<: *sbb, past_fishing: *random, past_fishing_path: straight}
  dogfish, one-way: &syc2  # Scyliorhinus canicula, Biscay-Iberia
    {asymptotic_length: 66.2, growth_rate: 0.23, age_at_zero_length: -0.71, weight_power: 3.119, max_age: 13,
     natural_mortality_at_age: gislason, maturity_age: 8, spawning_time: 0.9969, limit: 0.7677,
     index_selectivity: [1.3, 2.944], selectivity_at_age: [0, 0.001039, 0.008305, 0.04693, 0.1875, 0.5298, 1.058, 1.495, 1.561]}
  dogfish, random: {<<: *syc2, past_fishing: *random, past_fishing_path: straight}
  argentine, one-way: &arg  # Argentina silus, widely distributed
    {asymptotic_length: 44, growth_rate: 0.23, age_at_zero_length: -0.1, weight_power: 3.075, max_age: 13,
     natural_mortality_at_age: gislason, maturity_age: 8, spawning_time: 0.2, limit: 0.7385,
     index_selectivity: [1.3, 2.944], selectivity_at_age: [0.000636, 0.005453, 0.03306, 0.1417, 0.4297, 0.921, 1.396, 1.52]}
  argentine, random: {<<: *arg, past_fishing: *random, past_fishing_path: straight}
  tub gurnard, one-way: &gut  # Chelidonichtys lucerna, Celtic Seas
    {asymptotic_length: 66.8, growth_rate: 0.32, age_at_zero_length: -0.46, weight_power: 3.21, max_age: 9,
     natural_mortality_at_age: gislason, maturity_age: 2, spawning_time: 0.4057, limit: 0.6358,
     index_selectivity: [0.9, 2.944], selectivity_at_age: [0.8911, 1.027]}
  tub gurnard, random: {<<: *gut, past_fishing: *random, past_fishing_path: straight}
  whiting, one-way: &whg  # Merlangius merlangus, Celtic Seas
    {asymptotic_length: 38, growth_rate: 0.38, age_at_zero_length: -1.01, weight_power: 2.395, max_age: 7,
     natural_mortality_at_age: gislason, maturity_age: 2, spawning_time: 0.5032, limit: 0.7693,
     index_selectivity: [0.7, 2.944], selectivity_at_age: [0.875, 1.042]}
  whiting, random: {<<: *whg, past_fishing: *random, past_fishing_path: straight}
  lemon sole, one-way: &lem  # Microstomus kitt, North Sea
    {asymptotic_length: 37, growth_rate: 0.42, age_at_zero_length: -0.1, weight_power: 2.971, max_age: 8,
     natural_mortality_at_age: gislason, maturity_age: 3, spawning_time: 0.01508, limit: 0.6517,
     index_selectivity: [0.8, 2.944], selectivity_at_age: [0.7409, 1.053, 1.103]}
  lemon sole, random: {<<: *lem, past_fishing: *random, past_fishing_path: straight}
  anchovy, one-way: &ane  # Engraulis encrasicolus, Biscay-Iberia
    {asymptotic_length: 23, growth_rate: 0.44, age_at_zero_length: -0.1, weight_power: 3.107, max_age: 7,
     natural_mortality_at_age: gislason, maturity_age: 2, spawning_time: 0.8794, limit: 0.8316,
     index_selectivity: [0.7, 2.944], selectivity_at_age: [0.7786, 1.056, 1.083]}
  anchovy, random: {<<: *ane, past_fishing: *random, past_fishing_path: straight}
  sardine, one-way: &sar  # Sardina pilchardus, Celtic Seas
    {asymptotic_length: 22, growth_rate: 0.6, age_at_zero_length: -0.1, weight_power: 3.162, max_age: 5,
     natural_mortality_at_age: gislason, maturity_age: 1, spawning_time: 0.6497, limit: 0.804,
     index_selectivity: [0.5, 2.944], selectivity_at_age: [0.9974, 1.001]}
  sardine, random: {<<: *sar, past_fishing: *random, past_fishing_path: straight}
  herring, one-way: &her  # Clupea harengus, Celtic Seas
    {asymptotic_length: 33, growth_rate: 0.606, age_at_zero_length: -0.1, weight_power: 3.198, max_age: 5,
     natural_mortality_at_age: gislason, maturity_age: 1, spawning_time: 0.8702, limit: 0.8193,
     index_selectivity: [0.5, 2.944], selectivity_at_age: [0.9842, 1.008]}
  herring, random: {<<: *her, past_fishing: *random, past_fishing_path: straight}
