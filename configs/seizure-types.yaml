# The type of each marked seizure, from spectrograms and a pretrained ResNet-18. Give --data.root.
data:
  seizure_types: only
  any_channels: true
  preprocessing: {montage: auto, sampling_rate: 128}
  # A seizure that is shorter than one window is left out.
  windows: {length_s: 4, overlap: 0.5, random_crop: true}
  transform:
    - {class_path: STFT, init_args: {n_fft: 128, hop_length: 8, max_hz: 44}}
    - {class_path: LogScale, init_args: {floor: 0.001}}
    # Not by row: among seizures alone, that would flatten the rows that hold their rhythms.
    - Standardize
  augment: [RandomGain]
  batch_size: 16
  # Raise windows_per_epoch for a full corpus.
  loading: {balanced: true, windows_per_epoch: 1024, same_steps: true, val_windows: auto}
model:
  network:
    class_path: WindowNet
    init_args: {encoder: timm/resnet18.a1_in1k}
  learning_rate: 0.002
  fine_tuning: {frozen: 1.0, unfreeze_at: [1, 2], backbone_lr_factor: 0.3}
trainer:
  max_epochs: 8
