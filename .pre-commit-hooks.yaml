- id: archiver-fix
  name: archiver fix
  description: Apply the safe repairs to the changed PDS3 labels, FMT and catalog files.
  entry: archiver fix --write
  language: python
  files: '(?i)\.(lbl|fmt|cat)$'
  require_serial: true

- id: archiver-check
  name: archiver check
  description: Check the changed PDS3 labels, FMT and catalog files, and the data that they describe.
  entry: archiver check
  language: python
  files: '(?i)\.(lbl|fmt|cat)$'
  require_serial: true

- id: archiver-check-volume
  name: archiver check (whole volume)
  description: Check whole volumes, with their index and checksums. Name them in args.
  entry: archiver check
  language: python
  args: [.]
  pass_filenames: false
  always_run: true
