apiVersion: v2
name: lightpath
description: Optical transport topology, tunnels and GSNR behind gNMI
version: 0.1.0
appVersion: 0.1.0
