# Writes the files in this folder: Rscript make.R
Dxt <- matrix(c(50L, 55L, 48L, 52L), 2, dimnames = list(60:61, 2010:2011))
Ext <- matrix(c(5000, 4900, 5100, 4950), 2, dimnames = dimnames(Dxt))
save(Dxt, Ext, file = "matrices.rda", compress = "xz")
saveRDS(Dxt, "Dxt.rds", compress = "bzip2")
saveRDS(Ext, "Ext.rds", compress = FALSE, version = 2)
saveRDS(data.frame(expand.grid(age = 60:61, year = 2010:2011), deaths = c(Dxt), exposure = c(Ext)), "frame.rds")
saveRDS(structure(class = "StMoMoData", list(
  Dxt = unname(Dxt), Ext = unname(Ext), ages = 60:61, years = 2010:2011, type = "initial", series = "female"
)), "stmomo.rds")
utopia <- structure(class = "demogdata", list(
  type = "mortality", year = 2010:2011, age = 60:61,
  rate = list(female = Dxt / Ext, male = 2 * Dxt / Ext), pop = list(female = Ext, male = Ext)
))
save(utopia, file = "demogdata.rda")
saveRDS(data.frame(
  sex = factor(c("F", "M")), birth = as.Date("1950-02-03"), entry = as.Date("2010-01-01"),
  exit = as.Date(c("2011-01-01", NA)), died = c(TRUE, FALSE)
), "records.rds")
saveRDS(c(1, 2), "vector.rds")
saveRDS(1:2e9, "long.rds")
