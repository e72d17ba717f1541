using System.Text.RegularExpressions;
using RnnSdp.Cli.Reports;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;

namespace RnnSdp.Tests;

public class DocsTests
{
    [Fact]
    public void Ids_rules_and_pages_are_in_step()
    {
        string[] ids = [.. typeof(Ids).GetFields().Select(field => (string)field.GetRawConstantValue()).Order()];

        Assert.Equal(ids, Rule.All.Select(rule => rule.Id));
        Assert.Equal(
            ids,
            Directory.GetFiles(Path.Combine(Repository.Root, "docs", "rules"), "RNN*")
                .Select(Path.GetFileNameWithoutExtension).Order());
        Assert.All(Rule.All, rule =>
        {
            string level = rule.Severity == Severity.Info ? "message" : rule.Severity.ToString().ToLowerInvariant();
            string page = Read($"docs/rules/{rule.Id}.md");
            Assert.StartsWith(
                $"# {rule.Id}: {rule.Title}\n\nSeverity: {level}. It {(rule.IsConfigurable ? "can" : "cannot")} be", page);
            Assert.Matches(@"(?s)## Cause\n\n\S.*## Example\n\n\S.*## Fix\n\n\S", page);
            Assert.Contains($"[{rule.Id}]({rule.Id}.md) | {rule.Title} | {level} |", Read("docs/rules/README.md"));
        });
    }

    [Fact]
    public void Each_rules_page_links_to_source_files_that_name_the_rule() => Assert.All(typeof(Ids).GetFields(), field =>
    {
        string id = (string)field.GetRawConstantValue();
        string section = Regex.Match(Read($"docs/rules/{id}.md"), @"(?s)\n## Source\n.*").Value;
        string[] files = [.. Regex.Matches(section, @"\]\(\.\./\.\./([^)]+)\)").Select(link => link.Groups[1].Value)];

        Assert.NotEmpty(files);

        // The table of all rules names every one of them, and reports none.
        Assert.DoesNotContain("src/RnnSdp/Diagnostics/Rule.cs", files);

        // C# names a rule by its constant, and a targets file by its ID.
        Assert.All(files, file => Assert.Matches($@"\bIds\.{field.Name}\b|\b{id}\b", Read(file)));
    });

    [Fact]
    public void Every_setting_is_documented_and_has_its_property_and_its_option() => Assert.All(Names.Settings, name =>
    {
        Assert.Contains($"`{name}`", Read("docs/settings.md"));
        Assert.Contains(
            $" {Names.Metadata[Array.IndexOf(Names.Settings, name)]}=\"$(RnnSdp{name})\"", Read("build/RnnSdp.Build.targets"));
        Assert.True(name is "Severity" or "Certificate" || typeof(GateOptions).GetProperty(name) is not null);
    });

    [Fact]
    public void Every_cited_lemma_exists_and_every_lemma_is_cited_by_the_classes_that_it_names()
    {
        string proof = Read("docs/proof.md");
        string[] lemmas = proof.Split("\n### Lemma ")[1..];
        string[] numbers = Array.ConvertAll(lemmas, lemma => lemma[..lemma.IndexOf(':')]);
        var citations = Directory.GetFiles(Path.Combine(Repository.Root, "src"), "*.cs", SearchOption.AllDirectories)
            .SelectMany(path => LemmasIn(File.ReadAllText(path)), (path, number) => (Path: path, Number: number))
            .ToLookup(citation => citation.Number, citation => Path.GetFileNameWithoutExtension(citation.Path));

        Assert.NotEmpty(lemmas);
        Assert.Equal(Enumerable.Range(1, lemmas.Length).Select(number => $"{number}"), numbers);
        Assert.All(citations, cited => Assert.Contains(cited.Key, numbers));
        Assert.All(LemmasIn(proof), number => Assert.Contains(number, numbers));
        foreach (var (number, lemma) in numbers.Zip(lemmas))
        {
            string codeLine = Regex.Match(lemma, @"\*\*Code:\*\*.*").Value;
            string[] classes = [.. Regex.Matches(codeLine, @"`(\w+)`").Select(name => name.Groups[1].Value)];
            Assert.True(classes.Length > 0, $"Lemma {number} names no class.");
            Assert.All(classes, name => Assert.True(citations[number].Contains(name), $"{name} does not cite Lemma {number}."));
        }
    }

    private static IEnumerable<string> LemmasIn(string text) =>
        Regex.Matches(text, @"Lemma (\d+)").Select(citation => citation.Groups[1].Value);

    private static string Read(string path) => File.ReadAllText(Path.Combine(Repository.Root, path));
}
