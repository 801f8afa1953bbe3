apiVersion: v2
name: lightpath
description: Optical transport topology, tunnels and GSNR behind gNMI
version: 0.2.0
appVersion: 0.2.0
