"""The one-factor Gaussian short rate that Vasicek and Hull-White share."""
