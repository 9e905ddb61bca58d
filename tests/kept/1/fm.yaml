format_version: 1
voice: fm
parameters: {algorithm: 2, op_2_ratio: 3, op_2_index: 1.5, delay_ms: 120}
