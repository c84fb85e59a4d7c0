site_name: pgzoo
strict: true
use_directory_urls: false  # so that the built site opens from the disk
hooks: [scripts/site_pages.py]
extra_css: [site.css]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - Overview: index.md
  - tutorial.md
  - Guides: [smooth.md, priors.md, noise.md, fits.md, constraints.md, simulators.md]
  - Running: [oracles.md, connectors.md, parallel.md, checkpoints.md, command-line.md]
  - Help: [troubleshooting.md, coming-from.md, install.md, reference.md, examples.md]
  - Methods: [methods.md, engines.md, paper.md, architecture.md]
  - Figures: [benchmarks.md, overhead.md, speed.md]
