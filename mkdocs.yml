site_name: bayescop
site_description: The posterior of tail dependence, averaged over copula families
exclude_docs: "*.py"
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions: [pymdownx.superfences, pymdownx.highlight, tables]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            heading_level: 3
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - Getting started: index.md
  - Guide:
      - Fitting and averaging: fitting.md
      - Model error: model-error.md
      - Priors: priors.md
      - Real loss data: losses.md
      - Returns and other series: series.md
      - Many columns: many-columns.md
      - Covariates: covariates.md
      - Reading the report: report.md
      - Checking a result: checking.md
      - Tail functions and plots: tails.md
      - Risk: risk.md
      - Your own models and families: extending.md
  - Reference:
      - Families: families.md
      - The command: command.md
      - Files and tables: files.md
      - Studies: studies.md
      - Saving a result: saving.md
      - Limits: limits.md
      - From R and pyvinecopulib: other-packages.md
      - API: api.md
  - Evidence:
      - Methods: methods.md
      - Coverage: coverage.md
      - Validation: validation.md
      - Performance: performance.md
      - Bibliography: bibliography.md
      - Architecture: architecture.md
