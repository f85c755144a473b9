apply: [--cross-polar, --cross-polar-db, --ground-antenna-cross-polar, --ground-antenna-cross-polar-db, --ground-antenna-tracking,
  --ground-scatter-height, --ground-scatter-height-m, --path-loss-site-error, --path-loss-site-error-db, --terrain, --tracking,
  --tx-level, --tx-level-dbfs]
bridge: [--cross-polar, --cross-polar-db, --ground-antenna-cross-polar, --ground-antenna-cross-polar-db, --ground-antenna-tracking,
  --ground-scatter-height, --ground-scatter-height-m, --path-loss-site-error, --path-loss-site-error-db, --terrain, --tracking]
calibrate: [--cross-polar, --cross-polar-db, --ground-antenna-cross-polar, --ground-antenna-cross-polar-db, --ground-antenna-tracking,
  --ground-scatter-height, --ground-scatter-height-m, --path-loss-site-error, --path-loss-site-error-db, --terrain, --tracking]
export: [--cross-polar, --cross-polar-db, --ground-antenna-cross-polar, --ground-antenna-cross-polar-db, --ground-antenna-tracking,
  --ground-scatter-height, --ground-scatter-height-m, --path-loss-site-error, --path-loss-site-error-db, --terrain, --tracking]
flight: [--cross-polar, --cross-polar-db, --ground-antenna-cross-polar, --ground-antenna-cross-polar-db, --ground-antenna-tracking,
  --ground-scatter-height, --ground-scatter-height-m, --path-loss-site-error, --path-loss-site-error-db, --terrain]
link: [--add-antenna, --add-ground-antenna, --cross-polar, --cross-polar-db, --ground-antenna-cross-polar, --ground-antenna-cross-polar-db,
  --ground-antenna-tracking, --ground-scatter-height, --ground-scatter-height-m, --interference, --interference-dbm, --kml,
  --path-loss-site-error, --path-loss-site-error-db, --terrain, --tracking]
pattern: [--cross-polar, --cross-polar-db, --ground-antenna-cross-polar, --ground-antenna-cross-polar-db, --ground-antenna-tracking,
  --ground-scatter-height, --ground-scatter-height-m, --path-loss-site-error, --path-loss-site-error-db, --terrain, --tracking]
play: [--terrain]
theory: [--cross-polar, --cross-polar-db, --ground-antenna-cross-polar, --ground-antenna-cross-polar-db, --ground-antenna-tracking,
  --ground-scatter-height, --ground-scatter-height-m, --path-loss-site-error, --path-loss-site-error-db, --terrain, --tracking]
