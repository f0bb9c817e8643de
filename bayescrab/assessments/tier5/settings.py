"""What a Tier 5 specification may say, and the columns of its table."""

from bayescrab.inputs import settings as shared
from bayescrab.inputs.columns import YEAR, Column, Schema
from bayescrab.inputs.settings import Amount, Section, Source, Years, key

CATCH_TABLE = Schema(
    (
        YEAR,
        Column("retained", "catch", "retainedcatch catch harvest landings", required=True),
        Column("crab_bycatch", "catch"),
        Column("groundfish_bycatch", "catch"),
        Column("other_crab_bycatch", "catch"),
    )
)


class Data(shared.Data):
    catch: Source = key(..., "Retained catch, and dead bycatch in crab and groundfish fisheries, by year.")


class Bycatch(Section):
    years: Years | None = key(
        None, "Years whose mean ratio of crab bycatch to retained catch, and mean groundfish bycatch, are used."
    )
    groundfish_years: Years | None = key(None, "Years of mean groundfish bycatch, if they are not those.")
    other_crab_years: Years | None = key(None, "The same for `other_crab_bycatch`, that in other crab fisheries.")
    rate: Amount | None = key(None, "Or the ratio, as a fixed number.")
    background: Amount | None = key(None, "Or background bycatch, as a fixed number.")


class Settings(shared.Settings):
    data: Data = key(..., "The tables.")
    bycatch: Bycatch | None = key(None, "Left out, any bycatch columns are averaged over `reference.years`.")
