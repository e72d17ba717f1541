using System.Globalization;
using System.Text;

namespace RnnSdp.Tests.Recordings;

/// <summary>Text as people save it gives the values of a clean file.</summary>
public class TextFormTests : ReaderTest
{
    private static readonly double[] Clean = [0.5, -1.25, 2, 0.75];

    [Theory]
    [InlineData("a,b\n0.5,-1.25\n2,0.75\n")]
    [InlineData("0.5,-1.25\n2,0.75")]
    [InlineData("a,b\r\n0.5,-1.25\r2,0.75\n")]
    [InlineData("a;b\n0.5;-1.25\n2;0.75\n")]
    [InlineData("a;b\n0,5;-1,25\n2;0,75\n")]
    [InlineData("0,5;-1,25\n2;0,75\n")]
    [InlineData("flow, in\tflow, out\n0,5\t-1,25\n2\t0,75\n")]
    [InlineData("   a      b\n 0.5  -1.25 \n   2 \t 0.75\n")]
    [InlineData("0,5 -1,25\n2,0 0,75\n")]
    [InlineData("a, b\n0.5, -1.25\n2, 0.75\n")]
    [InlineData("a,\tb\n0.5,\t-1.25\n2,\t0.75\n")]
    [InlineData("\"a\",\"b\"\n\"0.5\",\"-1.25\"\n\"2\",\"0.75\"\n")]
    [InlineData("a,b\n\"0,5\",\"-1,25\"\n2,\"0,75\"\n")]
    [InlineData("a,b,\n0.5,-1.25,\n2,0.75,\n")]
    [InlineData("a,b\n0.5,-1.25,\n2,0.75,\n")]
    [InlineData("a,b\n5e-1,\u22121.25E+00\n+2.,.75\n")]
    [InlineData("a;b\n0,5;-1,250\n2,000;0,750\n")]
    [InlineData("\"Flow\n(l/s)\",5\" pipe\n0.5,-1.25\n2,0.75\n")]
    [InlineData("# a b\n0.5 -1.25\n2 0.75\n")]
    [InlineData("X[0] , x[1]\n0.5,-1.25\n2,0.75\n")]
    [InlineData("x1,x2\n0.5,-1.25\n2,0.75\n")]
    [InlineData("T,p\n0.5,-1.25\n2,0.75\n")]
    public void Plain_forms_are_read_without_a_note(string text)
    {
        var file = Read(text, 2);

        Assert.Equal(Clean, Assert.Single(file.Tables).Values);
        Assert.Empty(file.Notes);
    }

    [Theory]
    [InlineData("Tank log\n\na,b\n0.5,-1.25\n2,0.75\n", "1 title line on line 1 ('Tank log')")]
    [InlineData("Tank log,\n,\na,b\n0.5,-1.25\n2,0.75\n", "1 title line")]
    [InlineData("Values,\na,b\n0.5,-1.25\n2,0.75\n", "1 title line")]
    [InlineData("Tank log\n0.5,-1.25\n2,0.75\n", "1 title line")]
    [InlineData("Rate;100\n2024-01-01 export\na;b\n0,5;-1,25\n2;0,75\n", "2 title lines, the first on line 1")]
    [InlineData("Run 3 of the tank\na b\n0.5 -1.25\n2 0.75\n", "1 title line")]
    [InlineData("# a \"quote\na,b\n0.5,-1.25\n% 1,2\n// end\n2,0.75\n", "3 comment lines")]
    [InlineData("sep=;\na;b\n0.5;-1.25\n2;0.75\n", "1 comment line")]
    [InlineData("```csv\na,b\n0.5,-1.25\n2,0.75\n```\n", "2 comment lines")]
    [InlineData("a,b\n0.5,-1.25\n  \n2,0.75\n,\n\n", "3 empty rows, the first on line 3")]
    [InlineData("a,b\r\r\n0.5,-1.25\r\r\n2,0.75\r\r\n", "3 empty rows")]
    [InlineData("flow,level\nm/s,[m]\n0.5,-1.25\n2,0.75\n", "1 units row on line 2")]
    [InlineData("Time (s),a,b\n0,0.5,-1.25\n0.1,2,0.75\n", "dropped the first column, 'Time (s)'")]
    [InlineData("t;a;b\ns;V;-\n0,0;0,5;-1,25\n0,1;2;0,75\n", "dropped the first column")]
    [InlineData("timestamp,a,b\n2024-01-01 12:00:00,0.5,-1.25\n2024-01-01 12:00:01,2,0.75\n", "dropped")]
    [InlineData("elapsedTimeMs,a,b\n0,0.5,-1.25\n10,2,0.75\n", "dropped")]
    [InlineData(",a,b\n0,0.5,-1.25\n1,2,0.75\n", "which has no name")]
    [InlineData(",0,1\n0,0.5,-1.25\n1,2,0.75\n", "which has no name")]
    [InlineData("Unnamed: 0,a,b\n0,0.5,-1.25\n1,2,0.75\n", "dropped")]
    [InlineData("#,a,b\n1,0.5,-1.25\n2,2,0.75\n", "dropped")]
    [InlineData("# t a b\n0 0.5 -1.25\n1 2 0.75\n", "dropped")]
    [InlineData("\"a\" \"b\"\n\"1\" 0.5 -1.25\n\"2\" 2 0.75\n", "which has no name")]
    [InlineData("u2,u1\n0.5,-1.25\n2,0.75\n", "in the file's order ('u2', 'u1')")]
    public void What_is_passed_over_is_noted(string text, string note)
    {
        var file = Read(text, 2);

        Assert.Equal(Clean, file.Tables[0].Values);
        Assert.Contains(note, string.Join('\n', file.Notes));
        Assert.All(file.Notes, sentence => Assert.Matches(@"/trace: .*\.$", sentence));
    }

    [Theory]
    [InlineData("B,note,a\n-1.25,\"x, \"\"y\"\"\",0.5\n0.75,,2\n", " A ;b")]
    [InlineData("-1.25,5\" pipe,0.5\n0.75,6\" pipe,2\n", "3;1")]
    [InlineData("a,b,note\n0.5,-1.25,\"two\nlines\"\n2,0.75,NaN\n", "a;2")]
    [InlineData("Mon 21 Dec 2026 12:00,0.5,-1.25\nMon 21 Dec 2026 12:01,2,0.75\n", "2;3")]
    [InlineData("id,a,b\n#N/A,0.5,-1.25\n\"#2\",2,0.75\n", "a;b")]
    [InlineData("x[1],x[0]\n-1.25,0.5\n0.75,2\n", "x[0];x[1]")]
    [InlineData("left,right\na,b\n0.5,-1.25\n2,0.75\n", "a;b")]
    public void Columns_that_are_not_picked_may_hold_anything(string text, string? columns) =>
        Assert.Equal(Clean, Read(text, 2, columns).Tables[0].Values);

    [Theory]
    [InlineData("0.5\n-1.25\n\n", null)]
    [InlineData("flow rate\n0.5\n-1.25\n", null)]
    [InlineData("Tank log\nflow\n0.5\n-1.25\n", null)]
    [InlineData("flow\n0,5\n-1,25\n", null)]
    [InlineData("\"0,5\"\n\"-1,25\"\n", null)]
    [InlineData("t,flow\n0,0.5\n1,-1.25\n", null)]
    [InlineData("run;flow\nRun 5;0,5\nRun 6;-1,25\n", "2")]
    public void One_channel_is_read(string text, string? columns) =>
        Assert.Equal([0.5, -1.25], Read(text, 1, columns).Tables[0].Values);

    [Theory]
    [InlineData("1,2\n3,4\n", 2, null, new double[] { 1, 2, 3, 4 })]
    [InlineData("t,x\n0,5\n1,7\n", 1, null, new double[] { 5, 7 })]
    [InlineData("run,x\nRun 5,1\nRun 6,2\n", 1, "2", new double[] { 1, 2 })]
    [InlineData("0,05\n1,5\n", 1, null, new[] { 0.05, 1.5 })]
    [InlineData("1.500,2.250\n", 2, null, new[] { 1.5, 2.25 })]
    [InlineData("t;x\n0,000;1,500\n0,010;2,250\n", 1, null, new[] { 1.5, 2.25 })]
    public void The_file_settles_what_a_mark_means(string text, int channels, string? columns, double[] expected) =>
        Assert.Equal(expected, Read(text, channels, columns).Tables[0].Values);

    [Theory]
    [InlineData(65001, true)]
    [InlineData(65001, false)]
    [InlineData(1200, true)]
    [InlineData(1200, false)]
    [InlineData(1201, true)]
    [InlineData(1201, false)]
    [InlineData(12000, true)]
    [InlineData(1252, false)]
    public void Names_survive_the_encoding(int codePage, bool marked)
    {
        var encoding = CodePagesEncodingProvider.Instance.GetEncoding(codePage) ?? Encoding.GetEncoding(codePage);
        byte[] bytes = [.. marked ? encoding.GetPreamble() : [], .. encoding.GetBytes("Höhe\t€ °C\r\n0,5\t-1,25\r\n2\t0,75\r\n")];

        Assert.Equal(Clean, Read(bytes, 2, "HÖHE;€ °c").Tables[0].Values);
    }

    [Fact]
    public void A_stray_byte_does_not_spoil_the_names() =>
        Assert.Equal(Clean, Read([.. "Höhe,b,c\n0.5,-1.25,"u8, 0xE9, .. "\n2,0.75,x\n"u8], 2, "Höhe;b").Tables[0].Values);

    [Theory]
    [InlineData(932, "流量,表示")]
    [InlineData(1251, "поток,уровень")]
    public void Other_code_pages_give_the_same_values(int codePage, string header)
    {
        byte[] bytes = CodePagesEncodingProvider.Instance.GetEncoding(codePage).GetBytes(header + "\n0.5,-1.25\n2,0.75\n");

        Assert.Equal(Clean, Read(bytes, 2).Tables[0].Values);
    }

    [Theory]
    [InlineData("9007199254740993", 9007199254740992)]
    [InlineData("9007199254740993,00000000000000000000000000000000000000000000000000000000001", 9007199254740994)]
    [InlineData("2.2250738585072011e-308", 2.225073858507201e-308)]
    [InlineData("1e-400", 0)]
    public void A_value_is_the_nearest_double(string text, double expected) =>
        Assert.Equal(expected, Read($"a;b\n{text};7\n", 2).Tables[0].Values[0]);

    [Fact]
    public void Rows_know_their_lines()
    {
        var table = Read("Log\na,b,c\n1,2,x\n3,4,\"y\r\nz\"\r\n5,6,\n\n# pause\n7,8,\n9,10,\n", 2, "a;b").Tables[0];

        Assert.Equal([3, 4, 6, 9, 10], Enumerable.Range(0, table.Rows).Select(row => table.LineOf(row).Value));
    }

    [Fact]
    public void The_sample_is_read()
    {
        string path = Repository.Asset("traces/tank.csv");

        Assert.Equal(
            File.ReadLines(path).Skip(1).SelectMany(line => line.Split(','))
                .Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)),
            Reader(3).Read(path, TestContext.Current.CancellationToken).Tables[0].Values);
    }
}
