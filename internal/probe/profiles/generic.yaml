name: generic
description: The textbook line, SpO2 = 110 - 25 R
curve: [110, -25]
validated: false
provenance: A teaching approximation. No study ties it to any probe.
