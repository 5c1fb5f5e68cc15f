"""The works that a report's methods cite."""

from popwidgets import __version__
from popwidgets.common.display import Block, Heading

WORKS = {
    "Buckland et al. 2001": (
        "Buckland, S. T., Anderson, D. R., Burnham, K. P., Laake, J. L., Borchers, D. L. and "
        "Thomas, L. (2001). Introduction to Distance Sampling. Oxford University Press."
    ),
    "Borchers et al. 2006": (
        "Borchers, D. L., Laake, J. L., Southwell, C. and Paxton, C. G. M. (2006). Accommodating "
        "unmodeled heterogeneity in double-observer distance sampling surveys. Biometrics 62, "
        "372-378."
    ),
    "Bravington et al. 2021": (
        "Bravington, M. V., Miller, D. L. and Hedley, S. L. (2021). Variance propagation for "
        "density surface models. Journal of Agricultural, Biological and Environmental Statistics "
        "26, 306-323."
    ),
    "Chao 1987": (
        "Chao, A. (1987). Estimating the population size for capture-recapture data with unequal "
        "catchability. Biometrics 43, 783-791."
    ),
    "Chen et al. 2019": (
        "Chen, Y., Shen, T.-J., Van Chung, H., Shi, S., Jiang, J., Condit, R. and Hubbell, S. P. "
        "(2019). Inferring multispecies distributional aggregation level from limited line "
        "transect-derived biodiversity data. Methods in Ecology and Evolution 10, 1015-1023."
    ),
    "Cottam and Curtis 1956": (
        "Cottam, G. and Curtis, J. T. (1956). The use of distance measures in phytosociological "
        "sampling. Ecology 37, 451-460."
    ),
    "Fewster et al. 2009": (
        "Fewster, R. M., Buckland, S. T., Burnham, K. P., Borchers, D. L., Jupp, P. E., Laake, "
        "J. L. and Thomas, L. (2009). Estimating the encounter rate variance in distance sampling. "
        "Biometrics 65, 225-236."
    ),
    "Magnussen et al. 2011": (
        "Magnussen, S., Fehrman, L. and Platt, W. J. (2011, online). An adaptive composite density "
        "estimator for k-tree sampling. European Journal of Forest Research."
    ),
    "Marques and Buckland 2003": (
        "Marques, F. F. C. and Buckland, S. T. (2003). Incorporating covariates into standard line "
        "transect analyses. Biometrics 59, 924-935."
    ),
    "Miller et al. 2013": (
        "Miller, D. L., Burt, M. L., Rexstad, E. A. and Thomas, L. (2013). Spatial models for "
        "distance sampling data: recent developments and future directions. Methods in Ecology and "
        "Evolution 4, 1001-1010."
    ),
    "Miller et al. 2019": (
        "Miller, D. L., Rexstad, E., Thomas, L., Marshall, L. and Laake, J. L. (2019). Distance "
        "sampling in R. Journal of Statistical Software 89(1), 1-28."
    ),
    "Pollard 1971": (
        "Pollard, J. H. (1971). On distance estimators of density in randomly distributed forests. "
        "Biometrics 27, 991-1002."
    ),
    "Wood 2003": (
        "Wood, S. N. (2003). Thin plate regression splines. Journal of the Royal Statistical "
        "Society B 65, 95-114."
    ),
    "Wood 2011": (
        "Wood, S. N. (2011). Fast stable restricted maximum likelihood and marginal likelihood "
        "estimation of semiparametric generalized linear models. Journal of the Royal Statistical "
        "Society B 73, 3-36."
    ),
}


def with_references(sentences: list[str]) -> list[Block]:
    """A paragraph of methods, and then each work that it cites."""
    paragraph = " ".join([*sentences, f"The analysis was made with popwidgets {__version__}."])
    cited = [work for name, work in sorted(WORKS.items()) if name in paragraph]
    return [paragraph, Heading("References"), *cited] if cited else [paragraph]
