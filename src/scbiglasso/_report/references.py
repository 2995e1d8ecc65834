"""The works that the methods paragraph may cite, by the words that cite them."""

REFERENCES = {
    "Barber and Clark 2009": "Barber MJ, Clark JW (2009). Detecting network communities by propagating "
    "labels under constraints. Physical Review E 80(2), 026129.",
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a "
    "practical and powerful approach to multiple testing. Journal of the Royal Statistical Society, Series B "
    "57(1), 289–300.",
    "Blondel et al. 2008": "Blondel VD, Guillaume J-L, Lambiotte R, Lefebvre E (2008). Fast unfolding of "
    "communities in large networks. Journal of Statistical Mechanics 2008(10), P10008.",
    "Boyd et al. 2011": "Boyd S, Parikh N, Chu E, Peleato B, Eckstein J (2011). Distributed optimization and "
    "statistical learning via the alternating direction method of multipliers. Foundations and Trends in "
    "Machine Learning 3(1), 1–122.",
    "Foygel and Drton 2010": "Foygel R, Drton M (2010). Extended Bayesian information criteria for Gaussian "
    "graphical models. Advances in Neural Information Processing Systems 23, 604–612.",
    "Haghverdi et al. 2018": "Haghverdi L, Lun ATL, Morgan MD, Marioni JC (2018). Batch effects in "
    "single-cell RNA-sequencing data are corrected by matching mutual nearest neighbors. Nature "
    "Biotechnology 36(5), 421–427.",
    "Kalaitzis et al. 2013": "Kalaitzis A, Lafferty J, Lawrence ND, Zhou S (2013). The Bigraphical Lasso. "
    "Proceedings of Machine Learning Research 28(3), 1229–1237.",
    "Li et al. 2022": "Li S, López-García M, Lawrence ND, Cutillo L (2022). Two-way sparse network inference "
    "for count data. Proceedings of Machine Learning Research 151, 10924–10938.",
    "Liu et al. 2009": "Liu H, Lafferty J, Wasserman L (2009). The nonparanormal: semiparametric estimation "
    "of high dimensional undirected graphs. Journal of Machine Learning Research 10, 2295–2328.",
    "Liu et al. 2012": "Liu H, Han F, Yuan M, Lafferty J, Wasserman L (2012). High-dimensional "
    "semiparametric Gaussian copula graphical models. Annals of Statistics 40(4), 2293–2326.",
    "Meinshausen and Bühlmann 2010": "Meinshausen N, Bühlmann P (2010). Stability selection. Journal of the "
    "Royal Statistical Society, Series B 72(4), 417–473.",
    "Phipson et al. 2022": "Phipson B, Sim CB, Porrello ER, Hewitt AW, Powell J, Oshlack A (2022). "
    "propeller: testing for differences in cell type proportions in single cell data. Bioinformatics "
    "38(20), 4720–4726.",
    "Raghavan et al. 2007": "Raghavan UN, Albert R, Kumara S (2007). Near linear time algorithm to detect "
    "community structures in large-scale networks. Physical Review E 76(3), 036106.",
    "Smyth 2004": "Smyth GK (2004). Linear models and empirical Bayes methods for assessing differential "
    "expression in microarray experiments. Statistical Applications in Genetics and Molecular Biology 3, 3.",
    "Tirosh et al. 2016": "Tirosh I, Izar B, Prakadan SM, et al. (2016). Dissecting the multicellular "
    "ecosystem of metastatic melanoma by single-cell RNA-seq. Science 352, 189–196.",
    "Townes et al. 2019": "Townes FW, Hicks SC, Aryee MJ, Irizarry RA (2019). Feature selection and "
    "dimension reduction for single-cell RNA-Seq based on a multinomial model. Genome Biology 20, 295.",
    "Traag et al. 2019": "Traag VA, Waltman L, van Eck NJ (2019). From Louvain to Leiden: guaranteeing "
    "well-connected communities. Scientific Reports 9, 5233.",
}
