name: maxim-rd117
description: The curve of Maxim's reference design 117, for the MAX30102
curve: [94.845, 30.354, -45.060]
red_nm: 660
infrared_nm: 880
validated: false
provenance: Coefficients as used by open libraries that derive from the reference design. Not a clinical calibration of any probe.
