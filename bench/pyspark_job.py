"""The tables of `horror` as a plain PySpark job: the peer that Refinery's users run today.

It caches what it reuses, broadcasts what is small and sizes its shuffles, and it checks nothing.
"""

from __future__ import annotations

import sys
from functools import reduce

from pyspark.sql import Column, DataFrame, SparkSession, Window
from pyspark.sql import functions as F

MONTHS = "Janeiro Fevereiro Março Abril Maio Junho Julho Agosto Setembro Outubro Novembro Dezembro".split()
TMDB_SOURCES = {
    "actors": "atores_filmografia_trusted",
    "directors": "diretores_filmografia_trusted",
    "ratings": "terror_classificacao_trusted",
    "king": "stephen_king_trusted",
    "leads": "protagonista_feminina_trusted",
    "psychological": "terror_psicologico_misterio_trusted",
}


def numbered(rows: DataFrame, key: str, *order: str) -> DataFrame:
    return rows.withColumn(key, F.row_number().over(Window.orderBy(*[F.asc_nulls_last(name) for name in order])))


def words_of(title: Column) -> Column:
    plain = F.translate(F.lower(title), "áàâãäåçéèêëíîïñóôõöøşúüάή", "aaaaaaceeeeiiinooooosuuαη")
    return F.concat(F.lit(" "), F.regexp_replace(plain, r"[^\p{L}\p{N}]+", " "), F.lit(" "))


def key_of(words: Column) -> Column:
    return F.regexp_replace(
        words, r"^ (?:le|la|les|l|el|los|las|il|lo|gli|der|das|os)(?= )| (?:the|a|an|and)(?= )| ", ""
    )


def link(tmdb: DataFrame, films: DataFrame) -> DataFrame:
    """The rules of docs/explanation/linking.md, less the numerals and romanisation that the sample never needs."""
    names = films.select(
        "id_imdb",
        "ano_lancamento",
        "numero_votos",
        F.explode(F.array_distinct(F.array("titulo_principal", "titulo_original"))).alias("title"),
    )
    theirs = names.withColumn("words", words_of(F.col("title"))).withColumn("key", key_of(F.col("words")))
    ours = tmdb.select("filme_id", F.year("data").alias("ano"), words_of(F.col("titulo")).alias("t_words"))
    ours = ours.withColumn("t_key", key_of(F.col("t_words")))
    key, t_key, gap = F.col("key"), F.col("t_key"), F.abs(F.col("ano") - F.col("ano_lancamento"))
    shorter = F.least(F.length(key), F.length(t_key))
    same_start = key.startswith(t_key) | t_key.startswith(key)
    has_subtitle = key_of(words_of(F.regexp_extract("title", "^(.+?): ", 1))) == t_key
    is_near = (shorter >= 10) & (F.levenshtein(key, t_key) < shorter * 0.15) & ~F.concat(key, t_key).rlike("[^a-z0-9]")
    rule = (
        F.when(key == t_key, F.when(gap == 1, 3).when(F.col("words") == F.col("t_words"), 1).otherwise(2))
        .when((gap == 0) & same_start, F.when(has_subtitle | (shorter >= 16), 4))
        .when((gap == 0) & is_near, 5)
    )
    alike = theirs.join(F.broadcast(ours), (key.substr(1, 4) == t_key.substr(1, 4)) & (gap <= 1))
    alike = alike.withColumn("rule", rule).where("rule is not null").cache()
    bearers = names.join(F.broadcast(alike.select("title")), "title", "semi").groupBy("title").count()
    is_rare = F.col("count") == 1
    is_late = F.col("ano") > F.col("ano_lancamento")
    votes = F.coalesce("numero_votos", F.lit(0))
    stands = F.when(F.col("rule") == 2, is_rare | (shorter >= 12)).when(
        F.col("rule") == 3, is_rare & (shorter >= 8) & (is_late | (votes < 5000))
    )
    by_votes = Window.partitionBy("filme_id").orderBy(F.desc("numero_votos"), "id_imdb")
    late_releases = (
        alike.where(key == t_key)
        .groupBy("filme_id", "id_imdb", votes.alias("numero_votos"))
        .agg(F.max(is_late & (F.col("words") == F.col("t_words"))).alias("fits"), F.min(gap).alias("gap"))
        .withColumn("taken", F.min("gap").over(Window.partitionBy("id_imdb")) == 0)
        .withColumn("place", F.row_number().over(by_votes))
        .withColumn("next", F.lead("numero_votos", 1, 0).over(by_votes))
        .where("place = 1 and fits and not taken and numero_votos > 10000 and numero_votos >= 20 * next")
        .selectExpr("filme_id", "id_imdb", "numero_votos", "0 as rule")
    )
    standing = alike.join(bearers, "title").where(stands.otherwise(True))
    candidates = standing.select(late_releases.columns).union(late_releases).groupBy("filme_id", "id_imdb")
    ranked = (
        candidates.agg(F.min("rule").alias("rule"), F.max("numero_votos").alias("votes"))
        .withColumn(
            "place", F.row_number().over(Window.partitionBy("filme_id").orderBy("rule", F.desc("votes"), "id_imdb"))
        )
        .withColumn(
            "next", F.lead("votes").over(Window.partitionBy("filme_id", "rule").orderBy(F.desc("votes"), "id_imdb"))
        )
        .where("place = 1")
        .withColumn("claims", F.count("*").over(Window.partitionBy("id_imdb").orderBy("rule")))
    )
    return ranked.where("claims = 1 and (next is null or (votes >= 5000 and votes >= 20 * next))").select(
        "filme_id", "id_imdb"
    )


def link_by_cast(tmdb: DataFrame, actors: DataFrame, movies: DataFrame) -> DataFrame:
    credits = actors.selectExpr("filme_id", "ator as nome_artista").join(tmdb, "filme_id")
    keys = [key_of(words_of(F.col(name))) for name in ("titulo", "titulo_principal", "titulo_original")]
    return (
        movies.join(F.broadcast(credits.select("filme_id", "nome_artista", "titulo", "data")), "nome_artista")
        .where((F.abs(F.year("data") - F.col("ano_lancamento")) <= 1) & (keys[0] != "") & keys[0].isin(*keys[1:]))
        .select("filme_id", "id_imdb")
        .distinct()
        .withColumn("imdb_films", F.count("*").over(Window.partitionBy("filme_id")))
        .withColumn("tmdb_films", F.count("*").over(Window.partitionBy("id_imdb")))
        .where("imdb_films = 1 and tmdb_films = 1")
        .select("filme_id", "id_imdb")
    )


def tmdb_films(sources: dict[str, DataFrame]) -> DataFrame:
    columns = ["filme_id", "filme_titulo", "data", "filme_nota_media"]
    mentions = reduce(DataFrame.union, [source.select(columns) for source in sources.values()])
    rated = F.when((F.col("filme_orcamento") > 0) | (F.col("filme_receita") > 0), F.col("filme_nota_media"))
    age = F.when(F.col("classificacao").contains("pg"), "PG-13").otherwise("R")
    category = F.when(F.col("categoria").contains("psicologico"), "Terror Psicológico").otherwise("Outros")
    parts = {
        "actors": [
            F.max("filme_orcamento").alias("orcamento"),
            F.max("filme_receita").alias("receita"),
            F.max(rated).alias("nota_fin"),
        ],
        "directors": [F.min("diretor_id").alias("id_diretor")],
        "ratings": [F.min(age).alias("classificacao_indicativa")],
        "psychological": [
            F.max(category).alias("categoria_terror"),
            F.max(F.col("categoria").contains("misterio")).alias("mystery"),
            F.max(~F.col("categoria").contains("misterio")).alias("no_mystery"),
        ],
        "king": [
            F.max(F.col("fonte") == "stephen_king").alias("king"),
            F.max(F.col("fonte") == "originais").alias("own"),
        ],
        "leads": [F.min("decada").alias("decada_protagonista_feminina")],
    }
    films = mentions.groupBy("filme_id").agg(
        F.min("filme_titulo").alias("titulo"), F.min("data").alias("data"), F.max("filme_nota_media").alias("nota")
    )
    for name, aggregates in parts.items():
        films = films.join(sources[name].groupBy("filme_id").agg(*aggregates), "filme_id", "left")
    return films


def date_key(name: str) -> Column:
    return F.date_format(name, "yyyyMMdd").cast("int")


def main(trusted: str, out: str) -> None:
    spark = SparkSession.builder.config("spark.sql.shuffle.partitions", "8").getOrCreate()

    def save(name: str, rows: DataFrame) -> DataFrame:
        rows.write.mode("overwrite").parquet(f"{out}/{name}")
        return spark.read.parquet(f"{out}/{name}")

    movies = spark.read.parquet(f"{trusted}/movies_dataset").replace("\\N", None)
    movies = movies.withColumn("id_imdb", F.substring("id_filme", 3, 10).cast("int"))
    sources = {
        name: spark.read.parquet(f"{trusted}/{folder}").withColumn("data", F.to_date("filme_data_lancamento"))
        for name, folder in TMDB_SOURCES.items()
    }
    film_columns = [
        "titulo_principal",
        "titulo_original",
        "ano_lancamento",
        "tempo_minutos",
        "genero",
        "nota_media",
        "numero_votos",
    ]
    films = movies.select("id_imdb", *film_columns).distinct().cache()
    tmdb = tmdb_films(sources).cache()
    by_cast = link_by_cast(tmdb, sources["actors"], movies).cache()
    by_title = link(tmdb.join(by_cast, "filme_id", "anti"), films).join(by_cast, "id_imdb", "anti")
    linked = tmdb.join(by_cast.unionByName(by_title), "filme_id", "left").cache()

    dim_filme = films.join(linked, "id_imdb", "full").selectExpr(
        "id_imdb as id_filme_movies",
        "filme_id as id_filme_tmdb",
        "coalesce(titulo_principal, titulo) as titulo_principal",
        "titulo_original",
        "coalesce(ano_lancamento, year(data)) as ano_lancamento",
        "tempo_minutos",
        "coalesce(round(double(nota_media), 1), nota) as nota_media",
        "numero_votos",
        "orcamento",
        "receita",
        "classificacao_indicativa",
        "categoria_terror",
        "coalesce(king, false) as baseado_em_stephen_king",
        "decada_protagonista_feminina",
        "nullif(nota, 0) as nota_tmdb",
        "coalesce(own, false) as historia_original",
        "coalesce(mystery, false) as psicologico_com_misterio",
        "coalesce(no_mystery, false) as psicologico_sem_misterio",
    )
    dim_filme = save("dim_filme", numbered(dim_filme, "sk_filme", "id_filme_movies", "id_filme_tmdb"))
    film_keys = dim_filme.selectExpr(
        "sk_filme", "id_filme_movies as id_imdb", "id_filme_tmdb as filme_id", "decada_protagonista_feminina as lead"
    )

    dates = films.selectExpr("make_date(ano_lancamento, 1, 1) as data").union(tmdb.select("data")).dropna().distinct()
    dim_data = dates.select(
        date_key("data").alias("sk_data"),
        F.col("data").alias("data_completa"),
        F.year("data").alias("ano"),
        F.month("data").alias("mes_numero"),
        F.element_at(F.array(*map(F.lit, MONTHS)), F.month("data")).alias("mes_nome"),
        F.dayofmonth("data").alias("dia"),
        F.expr("concat('T', quarter(data)) as trimestre"),
        F.expr("concat(year(data) div 10 * 10, 's') as decada"),
    )
    save(
        "dim_data",
        dim_data.unionByName(spark.sql("select 0 sk_data, 'Desconhecido' mes_nome"), allowMissingColumns=True),
    )

    directors = sources["directors"].selectExpr("diretor_id as id_diretor", "diretor as nome_diretor").distinct()
    unknown = spark.sql("select 0 sk_diretor, 'Desconhecido' nome_diretor")
    dim_diretor = save(
        "dim_diretor", numbered(directors, "sk_diretor", "id_diretor").unionByName(unknown, allowMissingColumns=True)
    )

    genres = films.select("id_imdb", F.explode(F.split("genero", ",")).alias("nome_genero"))
    dim_genero = save("dim_genero", numbered(genres.select("nome_genero").distinct(), "sk_genero", "nome_genero"))
    save(
        "ponte_filme_genero",
        genres.join(F.broadcast(dim_genero), "nome_genero").join(film_keys, "id_imdb").select("sk_filme", "sk_genero"),
    )

    roles = sources["actors"].selectExpr("ator_id as id_artista", "ator as nome_artista", "filme_id")
    actors = roles.select("id_artista", "nome_artista").distinct()
    their_films = roles.join(linked, "filme_id").select("id_artista", "id_imdb", F.col("id_imdb").alias("shared"))
    namesakes = (
        movies.join(F.broadcast(actors), "nome_artista")
        .join(F.broadcast(their_films), ["id_artista", "id_imdb"], "left")
        .groupBy("id_artista", "nome_artista", "ano_nascimento")
        .agg(F.countDistinct("shared").alias("shared"))
        .withColumn("pairs", F.count("*").over(Window.partitionBy("nome_artista")))
        .where("shared > 0 or pairs = 1")
        .withColumn(
            "place",
            F.row_number().over(
                Window.partitionBy("id_artista").orderBy(F.desc("shared"), F.asc_nulls_last("ano_nascimento"))
            ),
        )
    )
    person = ["nome_artista", "born"]
    born = F.coalesce("ano_nascimento", F.lit(-1)).alias("born")
    actors = (
        actors.join(namesakes.where("place = 1"), ["id_artista", "nome_artista"], "left")
        .select("id_artista", "nome_artista", born)
        .cache()
    )
    cast = movies.where("nome_artista is not null").select("*", born)
    artists = cast.groupBy(person).agg(
        *[
            F.max(name).alias(name)
            for name in ["genero_artista", "ano_falecimento", "profissao", "titulos_mais_conhecidos"]
        ]
    )
    dim_artista = artists.join(
        actors.groupBy(person).agg(F.min("id_artista").alias("id_artista")), person, "full"
    ).selectExpr(
        "id_artista",
        "nome_artista",
        "coalesce(profissao, 'Ator') as tipo_artista",
        "genero_artista as genero_artista_padrao",
        "nullif(born, -1) as ano_nascimento",
        "ano_falecimento",
        "replace(titulos_mais_conhecidos, 'tt', '') as titulos_mais_conhecidos",
    )
    dim_artista = save("dim_artista", numbered(dim_artista, "sk_artista", "nome_artista", "ano_nascimento"))
    artist_keys = dim_artista.select("sk_artista", "nome_artista", born, "genero_artista_padrao")

    imdb_credits = (
        cast.join(film_keys, "id_imdb")
        .join(artist_keys, person)
        .selectExpr(
            "sk_filme",
            "sk_artista",
            "personagem",
            "genero_artista",
            "personagem is not null or (lead is not null and genero_artista = 'actress') as leads",
            "false as is_tmdb",
        )
    )
    tmdb_credits = (
        roles.join(actors, ["id_artista", "nome_artista"]).join(film_keys, "filme_id").join(artist_keys, person)
    )
    credits = imdb_credits.union(
        tmdb_credits.selectExpr("sk_filme", "sk_artista", "null", "genero_artista_padrao", "true", "true")
    )
    save(
        "fato_participacao",
        credits.groupBy("sk_filme", "sk_artista").agg(
            F.min("personagem").alias("personagem"),
            F.max("leads").alias("is_protagonista"),
            F.max("genero_artista").alias("genero_artista_participacao"),
            F.max("is_tmdb").alias("is_credito_tmdb"),
        ),
    )

    details = tmdb.join(dim_diretor, "id_diretor", "left").select(
        F.col("filme_id").alias("id_filme_tmdb"), "sk_diretor", date_key("data").alias("sk_data_lancamento"), "nota_fin"
    )
    save(
        "fato_filme",
        dim_filme.join(F.broadcast(details), "id_filme_tmdb", "left")
        .fillna(0, ["sk_diretor", "sk_data_lancamento", "numero_votos", "orcamento", "receita"])
        .selectExpr(
            "sk_filme",
            "sk_diretor",
            "sk_data_lancamento",
            "float(coalesce(nota_fin, nota_media, 0)) as nota_media_final",
            "numero_votos",
            "orcamento",
            "receita",
            "receita - orcamento as lucro",
        ),
    )
    spark.stop()


if __name__ == "__main__":
    main(*sys.argv[1:3])
