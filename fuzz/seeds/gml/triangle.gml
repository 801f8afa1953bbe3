Creator "Lightpath"
graph [
  directed 0
  node [ id 0 label "Malmö" Latitude 55.6 Longitude 13.0 ]
  node [ id 1 label "Lund" Latitude 55.7 Longitude 13.19 ]
  node [ id 2 label "V&#228;xj&#246;" lon 14.81 lat 56.88 ]
  edge [ source 0 target 1 dist 25.5 ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 0 length_m 210000 loss_coef 0.22 ]
]
