# A protected 200G tunnel for the demo network.
name: protected
source: {node-id: Paris}
destination: {node-id: Berlin}
bidirectional: true
rate-gbps: 200
protection: {protection-type: lsp-protection-bidir-1-plus-1}
wdm-constraint: {gsnr-margin: 1}
