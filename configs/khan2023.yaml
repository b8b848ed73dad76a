# Khan et al. 2023 on Bonn: scalogram, autoencoder, PCA, statistics and an LSTM.
data:
  corpus: bonn
  # Chaining applies only with --data.split window.
  windows: {samples: 1458, overlap: 0.3333, chain: true}
  transform:
    - {class_path: CWT, init_args: {size: [256, 256]}}
    - LogScale
model:
  class_path: seizurenet.tasks.Hybrid
  init_args:
    network: AutoencoderLSTM
    autoencoder_epochs: 8
trainer:
  max_epochs: 48
