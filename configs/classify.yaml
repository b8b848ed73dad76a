# Your own labelled clips: a folder a class, a manifest, or a table. Give --data.root.
data:
  windows: {overlap: 0.5, random_crop: true}
  transform:
    - {class_path: CWT, init_args: {size: [32, 64], min_hz: 0.7}}
    - LogScale
    - {class_path: Standardize, init_args: {per_row: true}}
  # A fixed number of steps suits a small corpus; raise it for a large one.
  loading: {windows_per_epoch: 3200}
model:
  network: Ensemble
  learning_rate: 0.006
# A small validation set cannot tell epochs apart, and the last is the best on average.
selection: {monitor: null}
baselines:
  band_power_forest: band_power_forest
trainer:
  max_epochs: 12
