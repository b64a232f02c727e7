# 3D-Var analysis of surface temperature from real station reports; needs Debian's libncarg-data
#
# The reports are those of 18 March 1995, 12 UTC. "apt install libncarg-data" puts
# them at the path below. For a copy elsewhere, add --set observations.stations.file=PATH.

grid:                                   # in degrees, both ends included
  lat: {from: 24, to: 50, step: 0.5}
  lon: {from: -125, to: -66, step: 0.5}

background:
  state: 5.0                            # the first guess: 5 °C everywhere
  covariance:
    sigma: 8                            # how far off that guess may be
    correlation: soar
    length: 500                         # km: how far one report spreads

observations:
  - name: stations
    file: /usr/share/ncarg/data/cdf/95031812_sao.cdf
    values: T                           # these three are variables of that file
    lat: lat
    lon: lon
    operator: interpolate               # from the grid to each station
    covariance:
      sigma: 2
      correlation: soar                 # nearby stations share part of their error
      length: 60
      nugget: 0.3                       # the share of the variance that is a station's own
      inverse: cg                       # by inner solves, cut off at the accuracy needed
