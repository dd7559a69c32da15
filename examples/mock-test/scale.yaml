version: 1
frames:
  - { request: SI, reply: "S S 100.00 g", delay: 20ms }
  - { request: SI, reply: "S S 250.50 g", delay: 20ms }
  - { message: "W 100.00 g", delay: 200ms }
