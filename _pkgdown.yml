template:
  bootstrap: 5

reference:
  - title: Regression
    contents:
      - matches("sketch_lm")
      - auto_method
      - sketch_boot
      - sketch_bias
      - matches("sketch_glm")
      - fit_methods
      - fit_abilities
      - absorbed_effects
      - robust_errors
      - as_lm
      - lm_differences
      - sketch_engine
  - title: Ridge regression
    contents:
      - matches("sketch_ridge")
      - ensemble_risk
      - implicit_ridge
      - sketch_pinv
  - title: Sketches
    contents:
      - sketch
      - sketch_method
      - sketch_operator
      - sketch_size
      - leverage_scores
      - sketch_inverse
      - hash_features
      - hashed
  - title: Matrices
    contents:
      - matches("sketch_(svd|prcomp|cur|crossprod|solve)")
  - title: Data larger than memory
    contents:
      - starts_with("chunks")
      - sketch_append
  - title: Settings
    contents:
      - sketchfit-package
      - sketchfit_info
