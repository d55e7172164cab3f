name: maxim-an6845
description: The curve attributed to Maxim's application note 6845, for the MAX30101 and MAX30102
curve: [112.6898759, -34.6596622, 1.5958422]
red_nm: 660
infrared_nm: 880
validated: false
provenance: Coefficients as quoted by open libraries; the note itself was not seen. Not a clinical calibration of any probe.
