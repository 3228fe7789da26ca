<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>bitrill</groupId>
    <artifactId>bitrill-parent</artifactId>
    <version>${revision}</version>
  </parent>

  <artifactId>bitrill</artifactId>
  <name>Bitrill</name>
  <description>Compression for small messages: streams, records and codebooks.</description>

  <build>
    <resources>
      <resource>
        <directory>${checkout}/codec/bitrill/_codebooks/builtin</directory>
        <targetPath>bitrill</targetPath>
        <includes>
          <include>tables.json</include>
        </includes>
      </resource>
      <!-- The C core, which java.mk compiles. Without it, the jar is pure Java. -->
      <resource>
        <directory>${checkout}/build/java/native</directory>
        <targetPath>bitrill/internal</targetPath>
      </resource>
      <resource>
        <directory>${checkout}</directory>
        <targetPath>META-INF</targetPath>
        <includes>
          <include>LICENSE</include>
        </includes>
      </resource>
    </resources>
    <plugins>
      <!-- The tests run twice: once as the jar comes, and once in pure Java. -->
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <configuration>
          <useModulePath>false</useModulePath>
          <argLine>-Xmx256m</argLine>
          <systemPropertyVariables>
            <golden>${checkout}/tests/golden/data</golden>
          </systemPropertyVariables>
        </configuration>
        <executions>
          <execution>
            <id>pure-java</id>
            <goals>
              <goal>test</goal>
            </goals>
            <configuration>
              <reportNameSuffix>pure-java</reportNameSuffix>
              <systemPropertyVariables>
                <bitrill.native>false</bitrill.native>
              </systemPropertyVariables>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
