# A simulated model. It describes no real stock.
2 1 1  # block groups, and their sizes
2015 2025 2012 2012  # their years
0  # covariate treatments
2005 2024 0 2 2 0.5 3 2 1 0 1 200 5 1900 1901 2100 2101 0 0  # general controls
8 7 9 0 0 1 -1 0 0 0 0 0 0 1  # log R0, unused
9 0 20 0 0 1 1 0 0 0 0 0 0 1  # log of all crab in the first year
7 0 20 0 0 1 1 0 0 0 0 0 0 1  # log mean recruits
80 79 81 0 0 1 -1 0 0 0 0 0 0 1  # recruits' mean size
1 0 2 0 0 1 -1 0 0 0 0 0 0 1  # its scale
0 -1 1 0 0 1 -1 0 0 0 0 0 0 1  # females' offset
0 -1 1 0 0 1 -1 0 0 0 0 0 0 1  # and another
-0.510825623766 -1.51082562377 0.489174376234 0 0 1 -1 0 0 0 0 0 0 1  # log sigmaR
0.75 -0.25 1.75 0 0 1 -1 0 0 0 0 0 0 1  # steepness, unused
0 -1 1 0 0 1 -1 0 0 0 0 0 0 1  # rho
0 -10 5 0 0 1 3 0 0 0 0 0 0 1  # log share in the first year
0 -10 5 0 0 1 3 0 0 0 0 0 0 1  # log share in the first year
0 -10 5 0 0 1 3 0 0 0 0 0 0 1  # log share in the first year
0 -10 5 0 0 1 3 0 0 0 0 0 0 1  # log share in the first year
0 -10 5 0 0 1 3 0 0 0 0 0 0 1  # log share in the first year
0 -10 5 0 0 1 3 0 0 0 0 0 0 1  # log share in the first year
0 -10 5 0 0 1 3 0 0 0 0 0 0 1  # log share in the first year
0 -10 5 0 0 1 3 0 0 0 0 0 0 1  # log share in the first year
0 -10 5 0 0 1 3 0 0 0 0 0 0 1  # log share in the first year
0 -10 5 0 0 1 3 0 0 0 0 0 0 1  # log share in the first year
-20 -21 -19 0 0 1 -1 0 0 0 0 0 0 1  # log share in the first year
1 4e-07 3.15 3e-06 2.65  # weight is a size^b
0 0 0 1 1 1 0 1 1 1 1 1 0 0 0 0 1 1 0 0 0 0 0 0  # shares mature and legal
2 2 0 3 1 0 3 1 0 2 0 1 0  # recruits' classes, functional maturity; growth and molting by sex
18 5 40 0 0 1 4 0 0 0 0 0 0 1  # male increment at size 0
0.04 -0.96 1.04 0 0 1 -1 0 0 0 0 0 0 1  # its decline
1.5 0.5 2.5 0 0 1 -1 0 0 0 0 0 0 1  # scale
18 17 19 0 0 1 -1 0 0 0 0 0 0 1  # female increment
0.09 -0.91 1.09 0 0 1 -1 0 0 0 0 0 0 1  # decline
1.5 0.5 2.5 0 0 1 -1 0 0 0 0 0 0 1  # their scale
140 90 200 0 0 1 4 0 0 0 0 0 0 1  # size at which half of males molt
0.1 -0.9 1.1 0 0 1 -1 0 0 0 0 0 0 1  # its CV
0 0 0 0 0 2 1 0 0 0 0 1 0  # male M has a block, as a log multiplier
1 0 0 0 0 0 0 0 0 0 0 1 1  # female M is relative to it, and follows it
0.2 0.05 0.6 2 0.2 0.1 4  # M
0.5 -1 3 0 0 1 4  # the die-off
0 -1 1 1 0 0.1 4  # females' log ratio
0 0 0 2 2 2 2 2 2 0 0 0 0 0 0 0 0 0 1 1 1 1 1 1 0 0 0 0 0 0  # selectivity: by sex, types, within, extra, scaled, at
1 0 0 2 5 5 5 5 5  # retention: by sex, types
1 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0  # retained, extra, maximum
105 40 170 0 0 1 3 0 0 0 0 0 0 1  # pot midpoint
10 1 40 0 0 1 3 0 0 0 0 0 0 1  # pot width
100 40 170 0 0 1 3 0 0 0 0 0 0 1  # trawl midpoint
15 7.5 30 0 0 1 -1 0 0 0 0 0 0 1  # trawl width
85 40 170 0 0 1 3 0 0 0 0 0 0 1  # survey midpoint
10 5 20 0 0 1 -1 0 0 0 0 0 0 1  # survey width
126 80 170 0 0 1 3 1 0 0 0 0 0 1  # retention midpoint
4 2 8 0 0 1 -1 0 0 0 0 0 0 1  # retention width
126 80 170 0 0 1 3 0  # retention midpoint, later
0 1 1 0 0 0 0 0 0 1  # the survey's q
0 1 1 0 0 0 0 0 0 1  # the CPUE's q
0.9 0.1 2 1 0.9 0.05 4  # survey q
0.02 0 1 0 0 1 1  # CPUE q
0 0 0 0 0 0 1 0 0 0 0 0 0 1  # extra CVs
0.0001 5e-05 0.0002 0 0 1 -1  # of the survey
0.1 0.001 2 0 0 1 4  # of the CPUE
0.3 0.1 1 20 1 1 -12 4 -10 10 -10 10  # pot F
0.01 1 1 20 1 -1 -12 4 -10 10 -10 10  # trawl F
0 0 1 20 -1 -1 -12 4 -10 10 -10 10  # the survey has none
1 1 1 1 1 1 0 0 0 0 0 0 0 0 0 0 0 0  # composition likelihoods, and no tail compression
1 2 3 3 4 4 1 1 1 1 2 2 1 1 1 1 1 1 1 1 1 1 1 1 0 0 0 0 0 0  # groups; catch or survey; lambda; weight; index
1 0.1 100 0 0 1 -4  # sample-size multiplier
1 0.1 100 0 0 1 -4  # sample-size multiplier
1 0.1 100 0 0 1 -4  # sample-size multiplier
1 0.1 100 0 0 1 -4  # sample-size multiplier
1 1 1 1 1  # weights on tags and catches
1 1 0 0 1 0 0 0 0 0 0 0  # weights on F's deviations
10000 0 0 0 0 0 3 0 0 1 0 0 0  # penalties
9999
