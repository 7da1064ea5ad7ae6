format: jb-book
root: book/index
parts:
  - caption: Try it
    chapters:
      - file: book/playground
  - caption: Key, ruin and resilience
    numbered: 1
    chapters:
      - file: notebooks/01_secret_key_rate
      - file: notebooks/02_key_budget
      - file: notebooks/03_ruin_theory
      - file: notebooks/04_resilience_metrics
      - file: notebooks/05_outage_theorems
  - caption: Choosing the power
    numbered: 1
    chapters:
      - file: notebooks/06_constant_power
      - file: notebooks/07_adaptive_power
      - file: notebooks/08_reinforcement_learning
      - file: notebooks/09_comparison
      - file: notebooks/10_optimal_power
  - caption: Designing a link
    numbered: 1
    chapters:
      - file: notebooks/11_resilience_cycle
      - file: notebooks/12_other_channels
      - file: notebooks/13_design_your_link
  - caption: The paper, checked
    numbered: 1
    chapters:
      - file: notebooks/14_reproduction
      - file: notebooks/15_hundred_lines
  - caption: Beyond the ideal model
    numbered: 1
    chapters:
      - file: notebooks/16_real_keys
      - file: notebooks/17_correlated_fading
      - file: notebooks/18_learning_the_optimum
      - file: notebooks/19_traffic
      - file: notebooks/20_a_link_that_can_be_built
  - caption: Reference for readers
    chapters:
      - file: book/notation
      - file: book/glossary
      - file: book/bibliography
      - file: book/model
      - file: book/key_buffer
      - file: book/method
      - file: book/api
  - caption: Teaching and changing the book
    chapters:
      - file: book/teaching
      - file: book/contributing
      - file: book/performance
      - file: book/versions
