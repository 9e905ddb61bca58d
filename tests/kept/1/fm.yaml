format_version: 1
voice: fm
parameters: {algorithm: 2, op_2_ratio: 3, op_2_index: 1.5, op_3_index: 0.8, delay_ms: 120}
