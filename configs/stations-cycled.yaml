# A day of hourly analyses of real station reports, cycled by their times; needs Debian's libncarg-data
#
# The reports are those of 18 March 1995. "apt install libncarg-data" puts their 24 files
# at the path below. For a copy elsewhere, add --set observations.stations.file='FOLDER/950318??_sao.cdf'.

time:
  analysis: "1995-03-18T00:00"          # the first analysis
  window: 1h                            # each takes the reports within half an hour of it

model: {builtin: persistence, step_length: 1h}   # an hour's forecast is the last analysis
cycle: {window: 0, advance: 1h, count: 24}       # 3D-Var, every hour

grid:
  lat: {from: 24, to: 50, step: 1}
  lon: {from: -125, to: -66, step: 1}

background:
  state: 12                             # °C everywhere, for the first analysis
  covariance: {sigma: 2, correlation: soar, length: 250}

observations:
  - name: stations
    file: /usr/share/ncarg/data/cdf/950318??_sao.cdf
    values: T
    where: "-60 < T < 55"               # the reports have had no quality control
    station: id
    time: time
    lat: lat
    lon: lon
    operator: interpolate
    covariance: {sigma: 2}
    withhold: 0.1                       # the same stations at every hour, to score the analyses
