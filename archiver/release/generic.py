"""The former name of `manifest_products`."""

from archiver.release.manifest_products import plan as plan
