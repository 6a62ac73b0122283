# The SYNTHETIC archive of the demo. No measurement stands behind any of it, and the places are invented.
seed: 20010101
years: [2001, 2004]
grid: {west: 48.0, north: 56.4, step_degrees: 0.1, width: 24, height: 14}

# readings: UTC hours, from the day given. Files list wet readings only, except at the hourly gauge.
stations:
  - {id: "00101", name: Демо Берёзовка, lon: 48.32, lat: 56.14, readings: {2001-01-01: [3, 15]}}
  - {id: "00102", name: Демо Сосновка, lon: 48.86, lat: 56.27, readings: {2001-01-01: [3, 15]}}
  - {id: "00103", name: Демо Липовка, lon: 49.43, lat: 56.18, readings: {2001-01-01: [3, 6, 15, 18]}}
  - {id: "00104", name: Демо Ольховка, lon: 49.96, lat: 56.06, readings: {2001-01-01: [3, 15]}}
  - {id: "00105", name: Демо Дубровка, lon: 48.17, lat: 55.72, readings: {2001-01-01: [3, 15]}}
  - {id: "00106", name: Демо Ивановка, lon: 48.68, lat: 55.86, readings: {2001-01-01: [3, 6, 15, 18]}}
  - {id: "00107", name: Демо Центральная, lon: 49.23, lat: 55.73, readings: {2001-01-01: hourly}}
  - {id: "00108", name: Демо Кленовка, lon: 49.74, lat: 55.81, readings: {2001-01-01: [3, 15]}, outage: [2002-05-01, 2002-09-01]}
  - {id: "00109", name: Демо Рябиновка, lon: 50.24, lat: 55.64, readings: {2001-01-01: [6, 18]}}
  - {id: "00110", name: Демо Вязовка, lon: 48.47, lat: 55.37, readings: {2001-01-01: [0, 3, 12, 15], 2003-01-01: [3, 15]}}
  - {id: "00111", name: Демо Осиновка, lon: 48.97, lat: 55.46, readings: {2001-01-01: [3, 15]}}
  - {id: "00112", name: Демо Еловка, lon: 49.52, lat: 55.42, readings: {2001-01-01: [3, 15], 2002-07-01: [3, 6, 15, 18]}}
  - {id: "00113", name: Демо Тополёвка, lon: 50.03, lat: 55.28, readings: {2001-01-01: [3, 15]}}
  - {id: "00114", name: Демо Яблоновка, lon: 49.16, lat: 55.12, readings: {2001-01-01: [3, 15]}}
